"""Fits the error model to what SSIMULACRA 2 and ColorVideoVDP hold against real encodes, and prints
autoq/codecs/visibility_constants.py.

Each metric's gradient says how many bits the errors in each block and ring of frequencies are worth. A
Poisson regression then finds the products of powers of the blocks' features that explain those worths best.
Run fit_encoder.py afterwards, for each format.
"""

import argparse

import numpy as np
import torch
from corpus import training_pictures
from judges import Judges
from sensitivity import sensitivities

from autoq.codecs.block_features import block_features
from autoq.codecs.jpeg.encoder import KernelEncoder
from autoq.codecs.jpeg.model import FITTED
from autoq.codecs.visibility import POLE
from autoq.image.picture import Picture
from autoq.image.read import read_picture

SCORE = 78
_RADII = np.hypot(*np.mgrid[:8, :8]).ravel()
RINGS = np.eye(7, dtype=np.float32)[np.digitize(_RADII, [0.5, 1.6, 2.5, 3.7, 5.2, 7])]
FREQUENCIES = _RADII @ RINGS / RINGS.sum(axis=0)
# How log size falls with each metric's log distance, times that metric's half of the vote.
WORTHS = np.float32([0.9 / 2, 0.5 / 2])
BLOCKS_A_PICTURE, PICTURES_A_STEP, STEPS = 1200, 16, 700
# They keep features that go together from cancelling out, and the curves smooth where little is known.
RIDGE, STIFFNESS = 3e-4, 3e-4


def observe(picture):
    """The picture's pixels, its file's bits, and its `sensitivities` by ring."""
    encode, judges, quality = KernelEncoder(picture, "auto", FITTED), Judges(picture), 80
    for _ in range(3):
        decoded = read_picture(data := encode(quality).data)
        quality = max(20, POLE - (POLE - quality) * ((100 - SCORE) / judges.ssimulacra2(decoded)) ** 1.5)
    return picture.pixels, 8 * len(data), sensitivities(picture, decoded) @ RINGS


def sample(observation, random):
    """For some blocks: features, squared errors, their worth in bits, and how many each stands for."""
    pixels, bits, traced = observation
    rows, columns = traced.shape[2:4]
    features = np.stack(
        [plane[:rows, :columns].ravel() for _, plane in block_features(Picture(pixels))], axis=1
    )
    errors, *by_metric = traced.reshape(3, 3, rows * columns, -1).swapaxes(1, 2)
    worths = bits * np.tensordot(WORTHS, by_metric, 1).clip(0)
    # The few blocks that matter most are taken more often, and count for less.
    chances = worths.sum(axis=(1, 2), dtype=float) / worths.sum(dtype=float) + 0.5 / len(worths)
    taken = random.choice(len(worths), BLOCKS_A_PICTURE, p=chances / chances.sum())
    return features[taken], errors[taken], worths[taken], chances.mean() / chances[taken]


def fit(features, errors, worths, shares):
    """Exponents by feature and output, log levels by output, and log curves by component, detail and ring."""
    torch.manual_seed(0)
    mean, deviation = features.mean((0, 1)), features.std((0, 1))
    standard = (features - mean) / deviation
    exponents = torch.zeros(len(mean), 9, requires_grad=True)
    overall = (worths.sum((0, 1)) / errors.sum((0, 1))).log()
    # Each detail starts as a bump around its own rings.
    curves = (
        overall[:, None] - ((torch.arange(7.0) - torch.tensor([[0], [2.5], [5]])) / 3) ** 2
    ).requires_grad_()

    def predicted(pictures):
        weights = (standard[pictures] @ exponents).clamp(max=9).exp().unflatten(-1, (3, 3))
        return torch.einsum("pbcd,cdr->pbcr", weights, curves.exp()) * errors[pictures] + 1e-6

    def totals(values, pictures):
        return (values.sum((2, 3)) * shares[pictures]).mean(1)

    optimizer = torch.optim.Adam([exponents, curves])
    for step in range(STEPS):
        pictures = torch.randperm(len(features))[:PICTURES_A_STEP]
        # A picture's overall level only relabels its qualities, so just the shares within it are compared.
        model, seen = (
            v / totals(v, pictures)[:, None, None, None] for v in (predicted(pictures), worths[pictures])
        )
        roughness = curves[..., 1:].diff(2).square().sum()
        loss = (
            -totals(seen * model.log(), pictures).mean()
            + RIDGE * exponents.square().sum()
            + STIFFNESS * roughness
        )
        optimizer.param_groups[0]["lr"] = 0.03 * min(1, 2 * (1 - step / STEPS))
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    with torch.no_grad():
        everything = slice(None)
        level = (totals(worths, everything) / totals(predicted(everything), everything)).log().median()
        # A typical picture's blocks weigh 1 on average.
        typical = ((standard @ exponents).exp() * shares[..., None]).mean(1).log().median(0).values
        natural = exponents / deviation[:, None]
        return natural, -typical - mean @ natural, curves + level + typical.reshape(3, 3, 1)


def print_constants(observations):
    random = np.random.default_rng(0)
    samples = zip(*(sample(observation, random) for observation in observations), strict=True)
    exponents, levels, curves = fit(*(torch.tensor(np.array(each, np.float32)) for each in samples))
    names = [name for name, _ in block_features(Picture(observations[0][0]))]

    def row(values):
        return str(tuple(round(float(value), 2) + 0.0 for value in values))

    print('"""The constants of the error model, as benchmarks/fit_visibility.py prints them."""\n')
    print("# A block's log weight is its level plus each feature times its exponent.")
    print("# The columns are coarse, medium and fine detail of Y, then of Cb, then of Cr.")
    print(f"LOG_LEVELS = {row(levels)}\nEXPONENTS = {{")
    print(
        *(f'    "{name}": {row(values)},' for name, values in zip(names, exponents, strict=True)),
        "}",
        sep="\n",
    )
    print("# The log weight at each frequency, in cycles per 16 px, by component and then detail.")
    print(f"FREQUENCIES = {row(FREQUENCIES)}\nLOG_CURVES = (")
    print(
        *("    (\n" + "".join(f"        {row(curve)},\n" for curve in three) + "    )," for three in curves),
        ")",
        sep="\n",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    print_constants([observe(picture) for picture in training_pictures(parser.parse_args().folder, 768)])


if __name__ == "__main__":
    main()
