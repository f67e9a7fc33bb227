"""Each of Tabfed's layers in PyTorch. As in Keras, channels come last and kernels end in their outputs."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import torch
from torch import Tensor
from torch.nn import functional as F

Settings: TypeAlias = Mapping[str, Any]
#: One layer's tensors, by their Keras names.
Weights: TypeAlias = Mapping[str, Tensor]

ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "linear": lambda x: x,
    "relu": F.relu,
    "relu6": F.relu6,
    "elu": F.elu,
    "selu": F.selu,
    "gelu": F.gelu,
    "swish": F.silu,
    "sigmoid": torch.sigmoid,
    "tanh": torch.tanh,
    "softplus": F.softplus,
}
GATES: dict[str, Callable[[Tensor], Tensor]] = {
    "sigmoid": torch.sigmoid,
    "hardSigmoid": lambda x: (0.2 * x + 0.5).clamp(0, 1),
}
#: Added to the score of a hidden key. It is finite, so that a row with no key at all gives no NaN.
HIDDEN = -1e9


def _project(x: Tensor, kernel: Tensor, bias: Tensor | None) -> Tensor:
    return F.linear(x, kernel.reshape(x.shape[-1], -1).T, None if bias is None else bias.flatten())


def _padded(x: Tensor, layer: Settings, value: float = 0) -> Tensor:
    """Of an image with its channels first. An odd margin has its larger half after."""
    margins: list[int] = []
    for length, size, stride in zip(x.shape[2:], layer["size"], layer["strides"], strict=True):
        overhang = max(0, (math.ceil(length / stride) - 1) * stride + size - length)
        by_padding = {"valid": [0, 0], "causal": [size - 1, 0], "same": [overhang // 2, -(overhang // -2)]}
        margins = by_padding[layer["padding"]] + margins
    return F.pad(x, margins, value=value) if any(margins) else x


def _window(x: Tensor, layer: Settings, weights: Weights) -> Tensor:
    kind, size, strides = layer["type"], layer["size"], layer["strides"]
    if len(size) == 1:
        # A window slides along a sequence as it does over an image of one row.
        flat = {**layer, "type": kind.removesuffix("1d"), "size": [1, *size], "strides": [1, *strides]}
        kernels = {key: value[None] if key == "kernel" else value for key, value in weights.items()}
        return _window(x[:, None], flat, kernels)[:, 0]

    x, bias = x.movedim(-1, 1), weights.get("bias")
    if kind == "maxPool":
        x = F.max_pool2d(_padded(x, layer, -math.inf), size, strides)
    elif kind == "averagePool":
        # Padding counts for nothing in a mean.
        pooled, shares = (
            F.avg_pool2d(_padded(y, layer), size, strides) for y in (x, torch.ones_like(x[:1, :1]))
        )
        x = pooled / shares
    elif kind == "conv":
        x = F.conv2d(_padded(x, layer), weights["kernel"].permute(3, 2, 0, 1), bias, strides)
    else:
        kernel = weights["depthwise_kernel"].flatten(2).permute(2, 0, 1)[:, None]
        x = F.conv2d(
            _padded(x, layer), kernel, bias if kind == "depthwise" else None, strides, groups=x.shape[1]
        )
        if kind == "separable":
            x = F.conv2d(x, weights["pointwise_kernel"].permute(3, 2, 0, 1), bias)
    return x.movedim(1, -1)


def _batch_norm(x: Tensor, layer: Settings, weights: Weights, training: bool) -> Tensor:
    gamma, beta, running = weights.get("gamma"), weights.get("beta"), ("moving_mean", "moving_variance")
    mean, variance = (weights[key] for key in running)
    rows = x.reshape(-1, x.shape[-1])
    if not training or layer.get("frozen"):
        return F.batch_norm(rows, mean, variance, gamma, beta, eps=layer["epsilon"]).view(x.shape)
    # PyTorch would keep the unbiased variance, and `F.batch_norm` would refuse a last batch of one row.
    with torch.no_grad():
        seen_variance, seen_mean = torch.var_mean(rows, 0, correction=0)
        mean.lerp_(seen_mean, 1 - layer["momentum"])
        variance.lerp_(seen_variance, 1 - layer["momentum"])
    return torch.batch_norm(rows, gamma, beta, None, None, True, 0, layer["epsilon"], False).view(x.shape)


def _recurrent(x: Tensor, layer: Settings, weights: Weights, present: Tensor | None) -> Tensor:
    """Step by step, since PyTorch's own cells have no mask and only one kind of gate."""
    gate, kernel, bias = GATES[layer["gate"]], weights["recurrent_kernel"], weights.get("bias")
    input_bias, recurrent_bias = bias.unbind() if bias is not None and bias.dim() == 2 else (bias, None)
    output = memory = x.new_zeros(len(x), layer["units"])
    outputs = []
    for step, projected in enumerate(_project(x, weights["kernel"], input_bias).unbind(1)):
        recurrent, kept = _project(output, kernel, recurrent_bias), memory
        if layer["type"] == "lstm":
            admit, forget, candidate, emit = (projected + recurrent).chunk(4, 1)
            kept = gate(forget) * memory + gate(admit) * candidate.tanh()
            emitted = gate(emit) * kept.tanh()
        else:
            update, reset, _ = gate(projected + recurrent).chunk(3, 1)
            carried = (
                reset * recurrent.chunk(3, 1)[2]
                if layer["resetAfter"]
                else (reset * output) @ kernel.chunk(3, 1)[2]
            )
            emitted = torch.lerp((projected.chunk(3, 1)[2] + carried).tanh(), output, update)
        if present is not None:
            is_real = present[:, step, None]
            emitted, kept = emitted.where(is_real, output), kept.where(is_real, memory)
        output, memory = emitted, kept
        outputs.append(output)
    return torch.stack(outputs, 1) if layer["sequences"] else output


def _attention(x: Tensor, layer: Settings, weights: Weights, present: Tensor | None) -> Tensor:
    def through(part: str, x: Tensor) -> Tensor:
        return _project(x, weights[f"{part}/kernel"], weights.get(f"{part}/bias"))

    queries, keys, values = (
        through(part, x).unflatten(-1, (layer["heads"], -1)).transpose(1, 2)
        for part in ("query", "key", "value")
    )
    visible = x.new_ones(x.shape[1], x.shape[1])
    visible = visible.tril() if layer["causal"] else visible
    visible = visible if present is None else visible * present[:, None, None]
    read = F.scaled_dot_product_attention(queries, keys, values, (1 - visible) * HIDDEN)
    read = read.transpose(1, 2).flatten(2)
    return through("attention_output", read if present is None else read * present[..., None])


def _before_activation(
    layer: Settings, inputs: Sequence[Tensor], weights: Weights, training: bool, present: Tensor | None
) -> Tensor:
    x = inputs[0]
    match layer["type"]:
        case "dense":
            return _project(x, weights["kernel"], weights.get("bias"))
        case _ if "strides" in layer:
            return _window(x, layer, weights)
        case "globalMaxPool":
            return x.flatten(1, -2).amax(1)
        case "globalAveragePool" if present is not None:
            return (x * present[..., None]).sum(1) / present.sum(1, keepdim=True).clamp(min=1)
        case "globalAveragePool":
            return x.flatten(1, -2).mean(1)
        case "zeroPad":
            return F.pad(x, [0, 0, *layer["columns"], *layer["rows"]])
        case "dropout":
            return F.dropout(x, layer["rate"], training)
        case "batchNorm":
            return _batch_norm(x, layer, weights, training)
        case "layerNorm":
            return F.layer_norm(x, x.shape[-1:], weights.get("gamma"), weights.get("beta"), layer["epsilon"])
        case "groupNorm":
            affine = weights.get("gamma"), weights.get("beta")
            normalised = torch.group_norm(
                x.movedim(-1, 1).contiguous(), layer["groups"], *affine, layer["epsilon"]
            )
            return normalised.movedim(1, -1)
        case "lstm" | "gru":
            return _recurrent(x, layer, weights, present)
        case "attention":
            return _attention(x, layer, weights, present)
        case "positionEmbedding":
            return weights["embeddings"].expand_as(x)
        case "embedding":
            return F.embedding(x.clamp(0, layer["vocabulary"] - 1).long(), weights["embeddings"])
        case "activation":
            return x
        case "leakyRelu":
            return F.leaky_relu(x, layer["slope"])
        case "rescale":
            return torch.add(torch.mul(x, layer["scale"]), layer["offset"])
        case "add":
            return reduce(torch.add, inputs)
        case "multiply":
            # An example of fewer axes broadcasts within its own row.
            rank = max(each.dim() for each in inputs)
            lined_up = (each.reshape(len(x), *[1] * (rank - each.dim()), *each.shape[1:]) for each in inputs)
            return reduce(torch.mul, lined_up)
        case "concatenate":
            return torch.cat(list(inputs), -1)
        case "flatten":
            return x.flatten(1)
        case "reshape":
            return x.reshape(len(x), *layer["shape"])
    raise NotImplementedError(f'This package does not know the layer "{layer["type"]}". Upgrade it.')


def apply_layer(
    layer: Settings, inputs: Sequence[Tensor], weights: Weights, training: bool, present: Tensor | None
) -> Tensor:
    """`present` is [batch, steps], and false at padding. It is None where there can be none."""
    output = _before_activation(layer, inputs, weights, training, present)
    return ACTIVATIONS[layer.get("activation", "linear")](output)


def keeps_steps(layer: Settings) -> bool:
    """Whether the layers after this one still know which steps are padding."""
    if layer["type"] in ("lstm", "gru"):
        return bool(layer["sequences"])
    pointwise = ("dense", "dropout", "activation", "leakyRelu", "rescale", "add", "multiply", "concatenate")
    return layer["type"] in (*pointwise, "attention", "batchNorm", "layerNorm", "groupNorm")
