"""A run that trains in PyTorch must end with the weights that Tabfed's own kernels reach."""

import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

import tabfed
import tabfed.torch


def layer(type, **settings):
    return {"type": type, **settings}


def table(tokens=False, regression=False):
    """33 rows a site, so that the last batch of 8 has one row."""
    random = np.random.default_rng(0)
    values = random.integers(0, 5, (66, 60)) if tokens else random.normal(size=(66, 60))
    frame = pd.DataFrame(values[:, :6] if tokens else values).add_prefix("x")
    frame["y"] = values[:, 0] * 3 if regression else random.choice(list("aab"), 66)
    columns = [
        {"name": name, "type": "number" if name != "y" or regression else "category"} for name in frame
    ]
    return {"sites": [frame[:33], frame[33:]], "columns": columns, "target": "y", "holdOut": 0}


IMAGE_LAYERS = [
    layer("reshape", shape=[6, 5, 2]),
    layer("conv", filters=4, size=[2, 3], padding="same", bias=False),
    layer("batchNorm", momentum=0.8),
    layer("activation", activation="swish"),
    layer(
        "residual",
        layers=[layer("depthwise", padding="same", activation="elu"), layer("groupNorm", groups=2)],
    ),
    layer("separable", filters=4, multiplier=2, stride=2, padding="same", activation="gelu"),
    layer("multiply", branches=[[], [layer("globalMaxPool"), layer("dense", units=4, activation="sigmoid")]]),
    layer(
        "concatenate", branches=[[layer(pool, size=2, padding="same")] for pool in ("maxPool", "averagePool")]
    ),
    layer("layerNorm"),
    layer("flatten"),
    layer("leakyRelu"),
    layer("rescale", scale=0.5, offset=-0.1),
]
SEQUENCE_LAYERS = [
    layer("reshape", shape=[12, 5]),
    layer("conv1d", filters=4, padding="causal", activation="selu"),
    layer("maxPool1d", stride=1, padding="same"),
    layer("averagePool1d", size=3, stride=2, padding="same"),
    layer("gru", units=3),
    layer("dense", units=4, activation="softplus"),
]
TOKEN_LAYERS = [
    layer("embedding", vocabulary=5, units=4, maskZero=True),
    layer("positions"),
    layer("attention", heads=2, causal=True),
    layer("lstm", units=3, sequences=True),
    layer("gru", units=3, sequences=True),
    layer("globalAveragePool"),
]
SMALL = [layer("dense", units=5, activation="tanh")]

CASES = {
    "images, with momentum and weighted classes": (
        "fedavg",
        IMAGE_LAYERS,
        table(),
        {"momentum": 0.5, "scalePosWeight": 3},
    ),
    "sequences, with SCAFFOLD's corrections": ("scaffold", SEQUENCE_LAYERS, table(), {"weightDecay": 0.01}),
    "padded tokens, with FedProx and clipping": (
        "fedprox",
        TOKEN_LAYERS,
        table(tokens=True),
        {"mu": 0.5, "maxGradientNorm": 0.2},
    ),
    "a number, with Adam": ("fedavg", SMALL, table(regression=True), {"localOptimiser": "adam"}),
}


def weights_in(folder):
    return np.frombuffer(zipfile.ZipFile(folder / "model.zip").read("weights.bin"), np.float32)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("error:PyTorch trained nothing")
def test_pytorch_trains_as_a_tab_does(case, tmp_path):
    method, model, data, options = CASES[case]
    options = {"learningRate": 0.05, "batchSize": 8, "epochs": 2, **options}
    run = {"method": method, "model": model, "data": data, "options": options, "stop": {"rounds": 2}}
    with ThreadPoolExecutor() as pool:
        own = pool.submit(tabfed.simulate, run, out=tmp_path / "own", threads=1)
        theirs = tabfed.simulate(run, device="cpu", out=tmp_path / "torch", threads=1)
    assert_allclose(weights_in(tmp_path / "torch"), weights_in(tmp_path / "own"), rtol=0, atol=2e-5)
    assert theirs["metrics"]["trainLoss"] == pytest.approx(own.result()["metrics"]["trainLoss"], rel=1e-4)


def test_a_saved_model_predicts_in_pytorch_as_in_tabfed(tmp_path):
    data = table()
    frame = pd.concat(data["sites"])
    run = {"method": "fedavg", "model": [*IMAGE_LAYERS, layer("dropout", rate=0.5)], "stop": {"rounds": 1}}
    metrics = tabfed.simulate(run | {"data": data | {"test": frame}}, out=tmp_path)["metrics"]

    rows = frame.drop(columns="y")
    inputs = torch.tensor(((rows - rows.mean()) / rows.std(ddof=0)).to_numpy()).float()
    logits = tabfed.torch.load((tmp_path / "model.zip").read_bytes())(inputs)
    loss = torch.nn.functional.cross_entropy(logits, torch.tensor(frame["y"].map("ab".index).to_numpy()))
    assert loss.item() == pytest.approx(metrics["loss"], rel=1e-5)


def test_a_preset_becomes_a_module():
    network = tabfed.torch.network("cnn", [28, 28, 1], classes=10)
    assert sum(parameter.numel() for parameter in network.parameters()) == 5994
    assert network(torch.zeros(2, 28, 28, 1)).shape == (2, 10)
    with pytest.raises(tabfed.TabfedError, match="needs an image"):
        tabfed.torch.network([layer("conv", filters=2)], [4], classes=2)


def test_a_device_is_refused_where_it_would_do_nothing():
    with pytest.raises(tabfed.TabfedError, match="Leave out `device`"):
        tabfed.simulate({"method": "describe", "data": {"sites": table()["sites"]}}, device="cpu")
    private = {"privacy": {"epsilon": 8, "unit": "record"}}
    run = {"method": "fedavg", "data": {"name": "fashion-mnist-sample"}, "safeguards": private}
    with pytest.raises(tabfed.TabfedError, match="Record-level privacy rests on"):
        tabfed.simulate(run, device="cpu")
    with pytest.raises(tabfed.TabfedError, match="cannot use the device"):
        tabfed.simulate({}, device="abacus")
