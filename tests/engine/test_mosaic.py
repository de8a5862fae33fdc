"""The curve of a large picture, measured on a sample of its tiles."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import autoq
from autoq import pipeline
from autoq.codecs.interface import EncodeTask
from autoq.codecs.jpeg.encoder import KernelEncoder
from autoq.codecs.jpeg.model import FITTED
from autoq.codecs.registry import codec_for
from autoq.image.mosaic import Mosaic
from autoq.image.picture import Picture
from autoq.pipeline.evaluate import EncodedCandidate
from autoq.pipeline.evaluate_mosaic import MosaicEvaluator
from autoq.pipeline.objective import Goal, Objective
from autoq.pipeline.search_mosaic import knee_from_estimates
from autoq.search.knee import find_knee
from autoq.search.landing import land_at_knee
from autoq.search.probing import sample_curve
from autoq.settings import Settings
from autoq.threads import Threads
from tests.engine.test_search import GOOD, SCALE, curve, typical
from tests.image import files
from tests.pictures import measured, opened, photo, picture_of
from tests.tools import need

LARGE = photo(1280, 896)


def noise(seed):
    random = np.random.default_rng(seed)
    return Picture(random.integers(256, size=(*random.integers(1100, 1500, 2), 4), dtype=np.uint8))


def tried(result):
    return sorted((each.quality, each.variant) for each in result.candidates if not each.lossless)


def held_down(gap):
    return lambda qualities: [
        EncodedCandidate(**vars(point), format="webp", ssimulacra2=point.score + gap, data=b"file")
        for point in typical()(qualities)
    ]


def counting(measure, asked):
    return lambda qualities: asked.extend(qualities) or measure(qualities)


@pytest.mark.parametrize("seed", range(3))
def test_any_array_is_cut_where_the_pixels_are(seed):
    whole = noise(seed)
    mosaic = Mosaic.of(whole)
    assert len(set(zip(mosaic.rows.flat, mosaic.columns.flat, strict=True))) == 16
    assert np.array_equal(mosaic.cut(whole.blocks, 8, axis=1), mosaic.picture.blocks)


@pytest.mark.parametrize("size", [(1000, 1000), (20_000, 100)])
def test_a_small_or_thin_picture_has_no_mosaic(size):
    assert Mosaic.of(Picture(np.zeros((*size, 4), np.uint8))) is None


@pytest.mark.parametrize("subsampling", ["4:2:0", "4:4:4"])
def test_a_mosaic_is_coded_with_the_tables_of_the_whole(subsampling):
    need("cc")
    picture = picture_of(LARGE)
    encode = KernelEncoder(picture, subsampling, FITTED)
    whole, part = opened(encode(75).data), opened(encode(75, Mosaic.of(picture)).data)
    assert (part.size, part.layer, part.quantization) == ((512, 512), whole.layer, whole.quantization)


@pytest.mark.parametrize(("hardness", "tries"), [(1, 1), (1.12, 2), (0.88, 2)])
def test_an_even_error_of_the_estimates_is_corrected(hardness, tries):
    estimates, asked = sample_curve(typical(), SCALE, GOOD), []
    landed = land_at_knee(counting(typical(hardness), asked), SCALE, GOOD, estimates)
    assert landed.score == pytest.approx(find_knee(estimates, GOOD).score, abs=1)
    assert len(asked) == tries


def test_two_tries_on_either_side_of_the_knee_are_followed_by_one_between():
    estimates, asked = sample_curve(typical(), SCALE, GOOD), []
    landed = land_at_knee(counting(typical(1.1, power=1.6), asked), SCALE, GOOD, estimates)
    assert len(asked) == 3 and asked[0] < landed.quality < asked[1]


def test_estimates_are_not_trusted_where_something_else_holds_the_picture_back():
    estimates = sample_curve(typical(), SCALE, GOOD)
    for fault in ({"score": 74}, {"colour_shift": 1.2}):

        def measure(qualities, fault=fault):
            return [replace(point, **fault) for point in typical()(qualities)]

        assert land_at_knee(measure, SCALE, GOOD, estimates) is None


def test_estimates_without_a_clear_knee_cost_no_whole_encode():
    straight, asked = curve(*((1000 + 100 * step, 70 + 3 * step) for step in range(6))), []
    assert land_at_knee(counting(typical(), asked), SCALE, GOOD, straight) is None
    assert not asked


@pytest.mark.parametrize("kink", [(1170, 75.5), (1620, 82.5)])
def test_estimates_with_a_possible_kink_far_from_the_usual_knee_cost_no_whole_encode(kink):
    kinked, asked = curve(*sorted([(1000, 70), kink, (1440, 79), (2000, 85)])), []
    assert land_at_knee(counting(typical(), asked), SCALE, GOOD, kinked) is None
    assert not asked


@pytest.mark.parametrize(
    "sizes", [(1000, 1200, 1440, 2000), (1000, 1330, 1560, 2000)], ids=["near tie", "slight bend"]
)
def test_estimates_that_the_full_search_would_settle_at_the_usual_knee_are_followed(sizes):
    points = typical()([58.8, 71.1, 78.1, 88.4])  # at the floor, 75.5, the usual knee and the ceiling
    estimates = [replace(point, bytes=size) for point, size in zip(points, sizes, strict=True)]
    assert land_at_knee(typical(), SCALE, GOOD, estimates).score == pytest.approx(79, abs=1)


@pytest.mark.parametrize(("steepness", "tries"), [(1, 1), (3.5, 0)])
def test_a_curve_so_steep_that_a_lower_point_may_win_is_left_to_the_full_search(steepness, tries):
    def measure(qualities):
        return [
            replace(each, bytes=round(1e5 * (each.bytes / 1e5) ** steepness))
            for each in held_down(0)(qualities)
        ]

    estimates, asked = sample_curve(measure, SCALE, GOOD), []
    found = knee_from_estimates(estimates, counting(measure, asked), SCALE, Objective(Goal.KNEE, GOOD))
    assert find_knee(estimates, GOOD)
    assert (found is not None, len(asked)) == (bool(tries), tries)


@pytest.mark.parametrize(
    ("estimated_gap", "whole_gap", "tries", "is_trusted"),
    [(2, 2, 1, True), (0, 4, 1, False), (4, 4, 0, False)],
)
def test_a_curve_that_a_guard_holds_down_is_left_to_the_full_search(
    estimated_gap, whole_gap, tries, is_trusted
):
    estimates, asked = sample_curve(held_down(estimated_gap), SCALE, GOOD), []
    found = knee_from_estimates(
        estimates, counting(held_down(whole_gap), asked), SCALE, Objective(Goal.KNEE, GOOD)
    )
    assert (found is not None, len(asked)) == (is_trusted, tries)


def test_headers_do_not_swell_the_estimated_size_of_a_soft_picture():
    need("cc")
    y, x = np.mgrid[:2048, :2048]
    picture = picture_of(Image.fromarray((128 + 60 * np.sin(x / 90) * np.sin(y / 70)).astype(np.uint8)))
    codec, task, qualities = codec_for("webp"), EncodeTask(picture, Settings()), [40, 70, 90]
    mode, evaluator = codec.modes[0], MosaicEvaluator(Mosaic.of(picture), Threads())
    measure, _ = evaluator.prepare(codec, mode, task, evaluator.encoder_for(mode, task))
    whole = sum(len(encoded.data) for encoded in map(mode.prepare(task).encode, qualities))
    assert sum(each.bytes for each in measure(qualities)) == pytest.approx(whole, rel=0.05)


@pytest.mark.parametrize("format", ["jpeg", "webp"])
def test_the_pick_is_measured_whole_and_near_that_of_the_full_search(format):
    data, settings = files.jpeg(LARGE), Settings().updated(format=format)
    result = pipeline.run(data, settings).result
    lossy = [each for each in result.candidates if not each.lossless]
    assert sum(each.estimate for each in lossy) >= 5 and len(lossy) <= 8
    assert not any(each.estimate and each.chosen for each in lossy)
    assert result.score == pytest.approx(measured(data, result.data).score, abs=1e-3)
    assert result.score == pytest.approx(pipeline.tune(data, settings).result.score, abs=2)


def test_a_region_that_the_mosaic_lacks_still_sets_the_pick():
    pixels, mosaic = np.array(LARGE), Mosaic.of(picture_of(LARGE))
    taken = set(zip(mosaic.rows.flat, mosaic.columns.flat, strict=True))
    y, x = (128 * each for each in next(place for place in np.ndindex(7, 10) if place not in taken))
    pixels[y : y + 128, x : x + 128] = np.random.default_rng(0).integers(256, size=(128, 128, 1))
    data, settings = files.jpeg(Image.fromarray(pixels)), Settings().updated(max_rmse=3.5)
    result = autoq.optimize(data, max_rmse=3.5)
    assert measured(data, result.data).worst_tile_rmse <= 7
    assert not any(each.estimate for each in result.candidates)
    tries, full = tried(result), pipeline.tune(data, settings).result
    assert len(set(tries)) == len(tries)
    assert sum(variant == "4:2:0" for _, variant in tries) <= 11
    assert tries == tried(full)
    assert result.data == full.data
