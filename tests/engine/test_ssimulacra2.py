import numpy as np
import pytest
from PIL import Image

from autoq import native
from autoq.metrics.score import Scorer
from tests.pictures import encode, logo, on_background, opened, photo, picture_of

# The formulas in float64, on scikit-image's photos: posterised in steps of 4, 8 and 32, and in 2×2 blocks.
REFERENCE_SCORES = {
    ("astronaut", 512, 512): (90.142, 78.663, 9.136, 67.487),
    ("coffee", 600, 400): (93.705, 84.774, 23.532, 61.575),
    ("coffee", 201, 133): (92.222, 83.058, 36.214, 72.328),
    ("coffee", 100, 100): (91.465, 81.787, 43.989, 85.98),
    ("coffee", 40, 33): (86.126, 72.598, 73.485, 92.682),
    ("coffee", 9, 8): (96.798, 94.287, 96.625, 98.148),
    ("chelsea", 451, 300): (93.601, 85.377, 15.973, 74.622),
}


@pytest.fixture(params=["kernel", "numpy"])
def implementation(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(native, "COMPILED", False)


def distortions(original):
    for step in (4, 8, 32):
        yield original // step * step + step // 2
    blocks, (height, width) = original.copy(), (side // 2 * 2 for side in original.shape[:2])
    means = original[:height, :width].reshape(height // 2, 2, width // 2, 2, 3).sum(axis=(1, 3)) // 4
    blocks[:height, :width] = means.repeat(2, axis=0).repeat(2, axis=1)
    yield blocks


def measure(original, other):
    return Scorer(picture_of(original)).measure(picture_of(other))


@pytest.mark.parametrize(("name", "width", "height"), REFERENCE_SCORES)
def test_reference_scores(implementation, name, width, height):
    original = getattr(pytest.importorskip("skimage.data"), name)()[:height, :width]
    scores = [measure(original, other).ssimulacra2 for other in distortions(original)]
    assert scores == pytest.approx(REFERENCE_SCORES[name, width, height], abs=0.05)


def test_identical_pictures_score_100(implementation):
    for image in (photo(), logo()):
        measured = measure(image, image)
        assert (measured.score, measured.rmse) == (pytest.approx(100, abs=1e-3), 0)


def test_the_kernel_agrees_with_its_twin_on_odd_sizes(monkeypatch):
    random = np.random.default_rng(0)
    for width, height in [(1, 1), (1, 40), (7, 9), (113, 113), *random.integers(2, 200, (8, 2)).tolist()]:
        original = np.array(photo(width, height).convert("RGBA"))
        original[..., 3] = random.integers(256, size=(height, width)) if width % 2 else 255
        other = np.clip(original + random.integers(-6, 7, original.shape) * [1, 1, 1, 0], 0, 255).astype(
            np.uint8
        )
        fast, blocks = measure(original, other), picture_of(original).blocks
        with monkeypatch.context() as patch:
            patch.setattr(native, "COMPILED", False)
            plain = measure(original, other)
            assert picture_of(original).blocks == pytest.approx(blocks, abs=0.01)
        # The kernel works in float32.
        assert (fast.score, fast.ssimulacra2) == pytest.approx((plain.score, plain.ssimulacra2), abs=0.05)
        assert (fast.rmse, fast.worst_tile_rmse) == pytest.approx(
            (plain.rmse, plain.worst_tile_rmse), abs=1e-3
        )


def test_rmse_is_over_all_pixels_and_channels(implementation):
    original, other = np.asarray(photo(70, 50)), np.asarray(photo(70, 50, seed=1))
    assert measure(original, other).rmse == pytest.approx(
        np.sqrt(np.mean((original - other.astype(float)) ** 2))
    )


def test_transparency_is_judged_on_dark_and_light():
    for shade in (0, 255):
        clear = Image.new("RGBA", (128, 128), (shade, shade, shade, 0))
        veiled = Image.new("RGBA", (128, 128), (shade, shade, shade, 51))
        assert measure(clear, veiled).rmse == pytest.approx(0.9 * 51, abs=0.01)


def test_an_ordinary_photo_scores_its_standard_number():
    measured = measure(photo(), opened(encode(photo(), "JPEG", quality=60)))
    assert measured.score == measured.ssimulacra2


def test_a_tiny_picture_is_ranked_soundly():
    original = pytest.importorskip("skimage.data").coffee()[:33, :40]
    fine, medium, coarse, _ = (measure(original, other) for other in distortions(original))
    assert coarse.ssimulacra2 > medium.ssimulacra2
    assert coarse.score + 20 < medium.score < fine.score <= fine.ssimulacra2


@pytest.mark.parametrize("colour", ["white", "black", "#3b82c4"])
def test_ground_does_not_flatter_the_subject(colour):
    subject = photo(160, 160)
    damaged = opened(encode(subject, "JPEG", quality=50))
    alone = measure(subject, damaged).score
    for side in (320, 960):
        measured = measure(on_background(subject, side, colour)[0], on_background(damaged, side, colour)[0])
        assert measured.score == pytest.approx(alone, abs=4)
    assert measured.ssimulacra2 > alone + 10


@pytest.mark.parametrize("seed", range(6))
def test_an_original_that_is_too_large_to_prepare_scores_the_same(seed, monkeypatch):
    random = np.random.default_rng(seed)
    pixels = random.integers(256, size=(*random.integers(1, 300, 2), 4), dtype=np.uint8)
    pixels[..., 3] |= 255 * (seed % 2)
    prepared = Scorer(picture_of(pixels)).measure(picture_of(pixels | 7))
    monkeypatch.setattr("autoq.metrics.ssimulacra2._MOST_PREPARED_PIXELS", 0)
    streamed = Scorer(picture_of(pixels)).measure(picture_of(pixels | 7))
    assert streamed.score == prepared.score and np.array_equal(streamed.errors, prepared.errors)
