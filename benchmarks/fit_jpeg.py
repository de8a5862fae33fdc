"""Fits the constants of autoq/codecs/jpeg/model.py on a folder of lossless images, and prints them.

Each step nudges all constants at random, both ways, on many images, and descends the gradient that explains
the changes in finished size at equal SSIMULACRA 2. Butteraugli is part of the loss, so that the fit cannot
win by serving one metric. Every fourth image is held out.
"""

import argparse
import dataclasses
import math
import time

import mozjpeg_lossless_optimization as mozjpeg
import numpy as np
from peers import butteraugli, images_in

from autoq.codecs.jpeg.encoder import KernelEncoder
from autoq.codecs.jpeg.model import FITTED, POLE, Model
from autoq.image.decode import decode_ycbcr_jpeg
from autoq.image.picture import Picture
from autoq.image.read import read_picture
from autoq.metrics.ssimulacra2 import Ssimulacra2
from autoq.search.curve import log_distortion

SCORES = (68, 76, 80, 85)
CURVES = ("luma_coarse", "luma_fine", "cb", "cr")
# The size of a nudge: log weights and onsets move by LOG_NUDGE, and the rest as listed.
LOG_NUDGE = 0.2
NUDGES = {
    "growth": 0.08,
    "masking": 0.06,
    "gain": 0.12,
    "share": 0.12,
    "compensation": 0.12,
    "overshoot": 0.12,
}
PAIRS_PER_STEP, PAIRS_WITH_BUTTERAUGLI = 48, 6


def to_vector(model):
    return np.hstack(dataclasses.astuple(model))


def to_model(vector):
    values, fields = iter(vector.tolist()), {}
    for name, value in dataclasses.asdict(FITTED).items():
        fields[name] = tuple(next(values) for _ in value) if isinstance(value, tuple) else next(values)
    return Model(**fields)


def per_constant(choose):
    return np.hstack(
        [np.full(np.size(value), choose(name)) for name, value in dataclasses.asdict(FITTED).items()]
    )


class Case:
    """One picture at one score, with the quality that reaches it and the local slope of its curve."""

    def __init__(self, picture, metric, score):
        self.picture, self.metric, self.score, self.coarseness = picture, metric, score, math.log(100 - score)
        self.subsampling, self.slope = "4:4:4", -0.9

    def encode(self, model, shift=0.0):
        encoder = KernelEncoder(self.picture, self.subsampling, model)
        data = encoder(max(POLE - math.exp(self.coarseness + shift), 1)).data
        decoded = Picture(decode_ycbcr_jpeg(data, self.picture.width, self.picture.height))
        miss = log_distortion(self.metric.compare(decoded).score()) - log_distortion(self.score)
        return math.log(len(mozjpeg.optimize(data))), miss, decoded

    def loss(self, model, with_butteraugli=False):
        """Log size and log Butteraugli, both moved along the curve to the case's score; and the miss."""
        size, miss, decoded = self.encode(model)
        other = math.log(butteraugli(self.picture, decoded)) - 0.8 * miss if with_butteraugli else 0
        return np.array([size - self.slope * miss, other, miss])

    def settle(self, model):
        """Takes the better subsampling, and measures the slope there."""
        tried = []
        for self.subsampling in ("4:4:4", "4:2:0"):
            self.coarseness -= min(self.encode(model)[1] / 0.6, 1)
            size, _, miss = self.loss(model)
            tried.append((size + abs(miss), self.subsampling, self.coarseness - miss / 0.6))
        _, self.subsampling, self.coarseness = min(tried)
        (small, worse, _), (large, better, _) = self.encode(model, 0.25), self.encode(model, -0.25)
        self.slope = float(np.clip((small - large) / (worse - better), -2, -0.4))


def crops_of(path):
    picture = read_picture(path.read_bytes())
    if picture.area <= 768 * 512:
        return [picture]
    corners = [(picture.width * share // 4 - 256, picture.height * share // 4 - 256) for share in (1, 2, 3)]
    return [picture.cropped(max(x, 0), max(y, 0), 512, 512) for x, y in corners]


def fit(cases, start, seconds, butteraugli_weight, rate):
    random = np.random.default_rng(0)
    nudges = per_constant(lambda name: NUDGES.get(name.split("_")[-1], LOG_NUDGE))
    levels = per_constant(lambda name: name in CURVES)
    vector, identity = to_vector(start), np.eye(len(nudges))
    # Running normal equations for the two gradients. Butteraugli is slow, so its samples are kept longer.
    sums, keep = [[identity * 0, vector * 0], [identity * 0, vector * 0]], (0.6, 0.95)
    began = time.process_time()
    while (progress := (time.process_time() - began) / seconds) < 1:
        for which in (0, 1):
            sums[which] = [keep[which] * each for each in sums[which]]
        for pair, case in enumerate(random.choice(cases, PAIRS_PER_STEP)):
            signs, slow = random.choice([-1, 1], len(vector)), pair < PAIRS_WITH_BUTTERAUGLI
            up, down = (case.loss(to_model(vector + way * signs * nudges), slow) for way in (1, -1))
            case.coarseness -= (up[2] + down[2]) / 2 / 0.6 * 0.7
            for which in range(1 + slow):
                sums[which][0] += np.outer(signs, signs)
                sums[which][1] += signs * np.clip((up[which] - down[which]) / 2, -0.05, 0.05)
        size, other = (np.linalg.solve(square + 20 * identity, cross) for square, cross in sums)
        vector -= nudges * np.clip(rate * (1.1 - progress) * (size + butteraugli_weight * other), -0.5, 0.5)
        # Scaling all weights only relabels the qualities, so keep quality 80 where it scores 80.
        drift = np.median([case.coarseness for case in cases if case.score == 80]) - math.log(POLE - 80)
        vector -= levels * 2 * drift
        for case in cases:
            case.coarseness -= drift
    return to_model(vector)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--seconds", type=float, default=600, help="of this process's CPU time")
    parser.add_argument("--butteraugli-weight", type=float, default=0.5)
    parser.add_argument("--rate", type=float, default=60)
    options = parser.parse_args()
    training, held_out = [], []
    for index, path in enumerate(images_in(options.folder)):
        for picture in crops_of(path):
            metric = Ssimulacra2(picture)
            if index % 4:
                training += [Case(picture, metric, score) for score in SCORES[index % 2 :: 2]]
            else:
                held_out.append(Case(picture, metric, 80))
    for case in training + held_out:
        case.settle(FITTED)
    before = np.mean([case.loss(FITTED, True) for case in held_out], axis=0)
    model = fit(training, FITTED, options.seconds, options.butteraugli_weight, options.rate)
    for case in held_out:
        case.settle(model)
    size, other, _ = np.exp(np.mean([case.loss(model, True) for case in held_out], axis=0) - before)
    print(f"# Held out, against the constants in use: size {size:.4f}, Butteraugli {other:.4f}")
    print("FITTED =", to_model(to_vector(model).round(2)))


if __name__ == "__main__":
    main()
