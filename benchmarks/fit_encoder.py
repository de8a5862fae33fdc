"""Fits the constants of autoq/codecs/jpeg/model.py or vp8/model.py on a folder of lossless images.

Each step nudges all constants at random, both ways, on many pictures, and descends the gradient that explains
the changes in the loss. The loss is the log of the finished size at equal SSIMULACRA 2 and at equal
ColorVideoVDP, averaged, plus a little for steps in smooth areas and for colour shifts, where the eye is
stricter than either, and at the lower scores for Butteraugli. size.py then judges the result on other images.

A picture's constants lie between those for sharp and for soft pictures. One end is fitted at a time, on the
pictures that are nearer to it.
"""

import argparse
import dataclasses
import io
import math
import time

import numpy as np
from corpus import training_pictures
from judges import Judges

from autoq.codecs.jpeg import model as jpeg_model
from autoq.codecs.jpeg.encoder import KernelEncoder
from autoq.codecs.registry import codec_for
from autoq.codecs.softness import blended, softness
from autoq.codecs.visibility import POLE
from autoq.codecs.vp8 import model as vp8_model
from autoq.codecs.vp8.encoder import Vp8Encoder
from autoq.image.picture import Picture
from autoq.image.read import read_picture
from autoq.native import kernel

MODELS = {"jpeg": jpeg_model, "webp": vp8_model}
METRICS = ("ssimulacra2", "fast_cvvdp", "blockiness", "guards", "butteraugli")
SCORES = (80, 70, 80, 85, 76)  # taken in turn
BUTTERAUGLI_UP_TO = 76  # It is slow, and above this score it is not the one that lags.
# Real sites mostly hold JPEGs, so one picture in so many is compressed at this quality first.
RECOMPRESSED_EVERY, SOURCE_QUALITY = 7, 88
# The size of a nudge, by the end of a constant's name. The rest are log weights.
LOG_NUDGE = 0.2
NUDGES = {
    ("contrasts", "pooling", "growths", "growth", "compensation", "overshoot", "mode_price"): 0.1,
    ("step_ratios", "log_step", "step_exponent", "filter_exponent", "zero_penalty"): 0.08,
    ("step_exponents", "slope", "filter_strength"): 0.04,
    ("subblock_bias",): 0.02,
    ("floors", "edge_levels", "edge_pull"): 0,  # set by eye, for about 1% of the bytes
}
PAIRS_PER_STEP = 24
SCORE_SLOPE = 0.6  # of SSIMULACRA 2's log distance over the log step


def constants_of(model):
    """Each number's name and value."""
    for name, value in vars(model).items():
        if dataclasses.is_dataclass(value):
            yield from constants_of(value)
        else:
            yield from ((name, float(each)) for each in np.ravel(value))


def with_constants(model, values):
    """A model of the same shape, filled from an iterator."""
    if dataclasses.is_dataclass(model):
        return type(model)(*(with_constants(value, values) for value in vars(model).values()))
    if isinstance(model, tuple):
        return tuple(float(next(values)) for _ in model)
    return float(next(values))


class Case:
    """One picture at one score, with the step that reaches it and the local slopes of its curves."""

    def __init__(self, format, picture, score, fits_soft):
        self.other_end = MODELS[format].FITTED if fits_soft else MODELS[format].FITTED_ON_SOFT
        self.other_share = 1 - softness(picture) if fits_soft else softness(picture)
        self.format, self.judges, self.goal = format, Judges(picture), math.log(100 - score)
        self.log_step, self.subsampling, self.slopes = self.goal, "4:4:4", np.array([-0.9, -0.5, 0, 0, 0])
        self.metrics = METRICS if score <= BUTTERAUGLI_UP_TO else METRICS[:-1]

    def measure(self, model, shift=0.0, metrics=None):
        """Log size, and the log distances under `METRICS`, which are 0 for those that are left out."""
        original, quality = self.judges.original, min(max(POLE - math.exp(self.log_step + shift), 1), 100)
        model = blended(model, self.other_end, self.other_share)
        if self.format == "jpeg":
            data = KernelEncoder(original, self.subsampling, model)(quality).data
            size = len(kernel.jpeg_progressive(data))
        else:
            size = len(data := Vp8Encoder(original, model)(quality).data)
        decoded = Picture(codec_for(self.format).decode(data, original.width, original.height))
        wanted = metrics or self.metrics
        distances = [self.judges.distance(metric, decoded) if metric in wanted else 1 for metric in METRICS]
        return math.log(size), np.log(distances)

    def losses(self, model, metrics=None):
        """Log size at a fixed distance under each of the two metrics, the next two at a fixed size, and
        Butteraugli at a fixed score; then how far the score missed."""
        size, distances = self.measure(model, metrics=metrics)
        sizes = size - self.slopes[:2] * distances[:2]
        others = distances[2:] - self.slopes[2:] * [size, size, distances[0]]
        return np.array([*sizes, *others]), distances[0] - self.goal

    def settle(self, model):
        """Finds the step, takes the better subsampling, and measures the slopes there."""
        tried = []
        for subsampling in ("4:4:4", "4:2:0") if self.format == "jpeg" else ("4:2:0", "4:2:0"):
            self.subsampling = subsampling
            losses, miss = self.losses(model, METRICS[:2])
            self.log_step -= np.clip(miss / SCORE_SLOPE, -1, 1)
            tried.append((losses[:2].mean(), self.subsampling))
        self.subsampling = min(tried)[1]
        (small, worse), (large, better) = self.measure(model, 0.25), self.measure(model, -0.25)
        self.log_step -= np.clip(((worse[0] + better[0]) / 2 - self.goal) / SCORE_SLOPE, -1, 1)
        rises, growth = np.maximum(worse - better, 1e-3), min(small - large, -1e-3)
        sizes, at_size = np.clip(growth / rises[:2], -2.5, -0.2), np.maximum(rises[2:4] / growth, -1.5)
        self.slopes = np.array([*sizes, *at_size, min(rises[4] / rises[0], 1.5)])


def fit(cases, start, options):
    random = np.random.default_rng(options.seed)
    names, vector = map(np.array, zip(*constants_of(start), strict=True))
    nudges = np.array(
        [next((v for ends, v in NUDGES.items() if name.endswith(ends)), LOG_NUDGE) for name in names]
    )
    others = options.blockiness_weight, options.guard_weight, options.butteraugli_weight
    votes = np.array([1 - options.cvvdp_share, options.cvvdp_share, *others])
    # Running normal equations for the gradient.
    square, cross, first = np.zeros((len(vector), len(vector))), np.zeros(len(vector)), vector.copy()
    began, late = time.monotonic(), []
    while (progress := (time.monotonic() - began) / options.seconds) < 1:
        square, cross = 0.7 * square, 0.7 * cross
        for case in random.choice(cases, min(PAIRS_PER_STEP, len(cases)), replace=False):
            signs = random.choice([-1, 1], len(vector))
            models = (with_constants(start, iter(vector + way * signs * nudges)) for way in (1, -1))
            (up, up_miss), (down, down_miss) = map(case.losses, models)
            case.log_step -= 0.7 * np.clip((up_miss + down_miss) / 2 / SCORE_SLOPE, -0.5, 0.5)
            case.log_step = np.clip(case.log_step, case.goal - 1.5, case.goal + 1)
            square += np.outer(signs, signs)
            cross += signs * np.clip(votes @ (up - down) / 2, -0.04, 0.04)
        gradient = np.linalg.solve(square + 20 * np.eye(len(vector)), cross)
        # A weak pull to the start keeps the constants that hardly matter from wandering.
        vector -= nudges * np.clip(options.rate * (1.1 - progress) * gradient, -0.6, 0.6) + 0.003 * (
            vector - first
        )
        late += [vector.copy()] * (progress > 0.5)
    # Near the optimum the steps are mostly noise, which their mean sheds.
    return with_constants(
        start, iter(relabelled(np.mean(late or [vector], axis=0), names, cases).round(2) + 0.0)
    )


def relabelled(vector, names, cases):
    """Scales all weights and steps, which only relabels the qualities, so that quality 80 scores 80."""
    drift = np.median([case.log_step for case in cases if case.goal == math.log(20)]) - math.log(POLE - 80)
    for case in cases:
        case.log_step -= drift
    return vector + drift * ((names == "log_step") - 2 * np.char.endswith(names, "_levels"))


def cases_from(folder, format, soft):
    for index, picture in enumerate(training_pictures(folder, 640)):
        if index % RECOMPRESSED_EVERY == RECOMPRESSED_EVERY - 1:
            picture.to_pil().save(file := io.BytesIO(), "JPEG", quality=SOURCE_QUALITY)
            picture = read_picture(file.getvalue())
        if (softness(picture) > 0.5) == soft:
            yield Case(format, picture, SCORES[index % len(SCORES)], soft)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("format", choices=MODELS)
    parser.add_argument("--soft", action="store_true", help="fit the constants for soft pictures")
    parser.add_argument("--seconds", type=float, default=600, help="of descent")
    parser.add_argument("--cvvdp-share", type=float, default=0.5)
    parser.add_argument("--blockiness-weight", type=float, default=0.1)
    parser.add_argument("--guard-weight", type=float, default=0.06)
    parser.add_argument("--butteraugli-weight", type=float, default=0.6)
    parser.add_argument("--rate", type=float, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    name = "FITTED_ON_SOFT" if options.soft else "FITTED"
    start = getattr(MODELS[options.format], name)
    cases = list(cases_from(options.folder, options.format, options.soft))
    if not any(case.goal == math.log(20) for case in cases):
        parser.error(f"{options.folder} has too few {'soft' if options.soft else 'sharp'} pictures")
    for case in cases:
        case.settle(start)
    before = np.sum([case.losses(start)[0] for case in cases], axis=0)
    model = fit(cases, start, options)
    counts = [max(sum(metric in case.metrics for case in cases), 1) for metric in METRICS]
    changes = np.exp((np.sum([case.losses(model)[0] for case in cases], axis=0) - before) / counts)
    print(
        "# On the pictures fitted on:",
        *(f"{m} {change:.4f}" for m, change in zip(METRICS, changes, strict=True)),
    )
    print(name, "=", model)


if __name__ == "__main__":
    main()
