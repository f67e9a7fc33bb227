"""Embeds some Fashion-MNIST images and their classes' names with SigLIP (Zhai et al. 2023).

Usage: python siglip.py DIR. It reads DIR/images, and writes two tables into DIR/features.
It needs torch, transformers, sentencepiece and pillow.
"""

import csv
import gzip
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
import transformers

MODEL = "google/siglip-base-patch16-224"
CLASSES = "t-shirt trouser pullover dress coat sandal shirt sneaker bag boot".split()
IMAGES_A_CLASS = 60
SIDE = 28


def idx_values(path: Path, header_bytes: int) -> Any:
    return np.frombuffer(gzip.decompress(path.read_bytes()), np.uint8, offset=header_bytes)


def write_table(path: Path, names: list[str], embeddings: Any) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["class", *(f"e{j + 1}" for j in range(embeddings.shape[1]))])
        for name, row in zip(names, embeddings.tolist(), strict=True):
            table.writerow([name, *(f"{value:.5g}" for value in row)])


folder = Path(sys.argv[1])
images = idx_values(folder / "images/fashion-train-images.idx.gz", 16).reshape(-1, SIDE, SIDE, 1)
labels = idx_values(folder / "images/fashion-train-labels.idx.gz", 8)
processor = transformers.AutoProcessor.from_pretrained(MODEL)
model = transformers.AutoModel.from_pretrained(MODEL).eval()
torch.set_grad_enabled(False)


def embed_class(label: int) -> Any:
    own = list(images[labels == label][:IMAGES_A_CLASS].repeat(3, -1))
    return model.vision_model(**processor(images=own, return_tensors="pt")).pooler_output


# SigLIP was trained on texts that are padded to their full length.
prompts = processor(
    text=[f"a photo of a {name}." for name in CLASSES], padding="max_length", return_tensors="pt"
)
(folder / "features").mkdir(exist_ok=True)
write_table(folder / "features/siglip-classes.csv", CLASSES, model.text_model(**prompts).pooler_output)
write_table(
    folder / "features/siglip-images.csv",
    [name for name in CLASSES for _ in range(IMAGES_A_CLASS)],
    torch.cat([embed_class(label) for label in range(len(CLASSES))]),
)
