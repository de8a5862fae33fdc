"""How macroblocks are shared among VP8's four quantisers."""

import math

import numpy as np
import pytest

from autoq.codecs.vp8.segments import SEGMENTS, Segmenter

LIMITS = (1.4, 5.6)


def segmentation_of(wishes, variance):
    segmenter = Segmenter(wishes, np.full_like(wishes, variance), np.ones(wishes.shape, bool))
    return segmenter(0, LIMITS, math.inf, 0)


def test_detailed_macroblocks_get_the_steps_that_they_wish_for():
    wishes = np.random.default_rng(0).choice([2, 2.6, 3.2, 3.8], (20, 30))
    found = segmentation_of(wishes, 2000)
    assert found.log_steps[found.segments] == pytest.approx(wishes, abs=0.03)


def test_flat_macroblocks_share_a_segment_since_naming_it_would_cost_more():
    wishes = np.random.default_rng(0).normal(3, 0.15, (20, 30))
    assert len(np.unique(segmentation_of(wishes, 0).segments)) == 1
    assert len(np.unique(segmentation_of(wishes, 2000).segments)) == SEGMENTS


@pytest.mark.parametrize("seed", range(20))
def test_steps_rise_within_their_limits_and_the_first_suits_the_background(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 12, 2)
    wishes, counted = random.normal(3, random.random(), shape), random.random(shape) < random.random()
    segmenter = Segmenter(wishes, random.lognormal(2, 3, shape), counted)
    found = segmenter(random.uniform(-3, 3), LIMITS, 2.1, int(random.integers(1, 50)))
    assert len(found.log_steps) == SEGMENTS and (np.diff(found.log_steps) >= 0).all()
    assert LIMITS[0] - 1e-9 <= found.log_steps[0] <= 2.1 and found.log_steps[-1] <= LIMITS[1] + 1e-9
    assert found.segments.shape == wishes.shape and found.segments.max() < SEGMENTS
