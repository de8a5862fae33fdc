"""Each metric against an independent implementation, or against its author's own program."""

import subprocess

import numpy as np
import pytest
from PIL import Image, ImageFilter
from skimage import data, metrics, transform

import autoq
from autoq.metrics.ms_ssim import EXPONENTS, ms_ssim
from autoq.metrics.nmse import nmse
from autoq.metrics.readings import METRICS
from autoq.metrics.ssim import ssim
from autoq.metrics.ssimulacra1 import ssimulacra1
from tests.tools import need

# What Jon Sneyers' program prints for posterize-4, -8, -32 and blocks-2 of each photo's top left corner.
SSIMULACRA1_REFERENCE = {
    ("astronaut", 512, 512): (0.02773, 0.0724, 0.18926, 0.05085),
    ("coffee", 600, 400): (0.00508, 0.01659, 0.10596, 0.08404),
    ("coffee", 201, 133): (0.00867, 0.02388, 0.08771, 0.06649),
    ("coffee", 100, 100): (0.01271, 0.03635, 0.10135, 0.0661),
    ("coffee", 40, 33): (0.01613, 0.04415, 0.14135, 0.00945),
    ("coffee", 9, 8): (0.01157, 0.04707, 0.01045, 0.00607),
    ("chelsea", 451, 300): (0.00665, 0.02259, 0.13094, 0.0606),
}
WANG = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False, "data_range": 255}


def posterized(pixels, step):
    return pixels // step * step + step // 2


def in_blocks(pixels):
    height, width = pixels.shape[0] // 2 * 2, pixels.shape[1] // 2 * 2
    sums = pixels[:height, :width].astype(int).reshape(height // 2, 2, width // 2, 2, 3).sum(axis=(1, 3))
    blocks = pixels.copy()
    blocks[:height, :width] = (sums // 4).repeat(2, axis=0).repeat(2, axis=1)
    return blocks


def luma(pixels):
    return pixels @ np.array([0.299, 0.587, 0.114])


@pytest.fixture(scope="module")
def cup():
    return data.coffee()[40:296, 150:470].copy()


@pytest.mark.parametrize(("photo", "width", "height"), SSIMULACRA1_REFERENCE)
def test_ssimulacra1_matches_its_authors_program(photo, width, height):
    original = getattr(data, photo)()[:height, :width]
    others = [*(posterized(original, step) for step in (4, 8, 32)), in_blocks(original)]
    scores = [ssimulacra1(original, other)["ssimulacra1"] for other in others]
    # The reference has only three or four digits at its smallest.
    assert scores == pytest.approx(SSIMULACRA1_REFERENCE[photo, width, height], rel=0.003)


@pytest.mark.parametrize("kind", ["blur", "redundant_edges", "local_artifacts", "blockiness"])
def test_each_detector_answers_to_its_own_kind_of_damage(cup, kind):
    spotted, ruled = cup.copy(), cup.copy()
    spotted[100:104, 100:104] = (0, 255, 0)
    ruled[::16] //= 2
    damaged, unlike = {
        "blur": (np.asarray(Image.fromarray(cup).filter(ImageFilter.GaussianBlur(1))), "redundant_edges"),
        "redundant_edges": (np.asarray(Image.fromarray(cup).filter(ImageFilter.SHARPEN)), "blur"),
        "local_artifacts": (spotted, "blockiness"),
        "blockiness": (ruled, "blur"),
    }[kind]
    found = ssimulacra1(cup, damaged)
    assert METRICS[kind].read(found[kind]).words in ("moderate", "strong")
    assert METRICS[unlike].read(found[unlike]).words == "negligible"


def test_pixel_metrics_match_scikit_image(cup):
    other = posterized(cup, 16)
    found = autoq.compare(Image.fromarray(cup), Image.fromarray(other), metric="mse,rmse,psnr,nmse")
    mse = metrics.mean_squared_error(cup, other)
    # RMSE is rounded for the reports, and the other two follow from it.
    assert (found.mse, found.rmse) == pytest.approx((mse, mse**0.5), rel=1e-3)
    assert found.psnr == pytest.approx(metrics.peak_signal_noise_ratio(cup, other), abs=0.005)

    def reference(first, second):
        centre = first.mean(axis=(0, 1))
        return metrics.normalized_root_mse(first - centre, second - centre, normalization="euclidean") ** 2

    assert found.nmse == pytest.approx(
        np.mean([reference(cup[..., c], other[..., c]) for c in range(3)]), rel=1e-5
    )
    assert found.nmse_luma == pytest.approx(reference(luma(cup), luma(other)), rel=1e-5)
    assert found.nmse_vector == pytest.approx(reference(cup, other), rel=1e-5)


@pytest.mark.parametrize("weighted", [False, True])
def test_nmse_is_undefined_for_a_flat_original(weighted):
    flat = np.full((20, 30, 3), (201, 77, 13), np.uint8)
    weights = np.random.default_rng(0).random((20, 30), np.float32) if weighted else None
    assert set(nmse(flat, flat + 1, weights).values()) == {None}


@pytest.mark.parametrize("distort", [in_blocks, lambda pixels: posterized(pixels, 32)])
def test_ssim_and_its_worst_tile_match_scikit_image(cup, distort):
    original = cup[: 10 + 6 * 32, : 10 + 8 * 32]
    other = distort(original)
    expected, similarity = metrics.structural_similarity(luma(original), luma(other), full=True, **WANG)
    tiles = transform.downscale_local_mean(similarity[5:-5, 5:-5], 32)
    # Ours is in float32.
    assert ssim(original, other) == pytest.approx(
        {"ssim": expected, "worst_tile_ssim": tiles.min()}, abs=5e-5
    )


@pytest.mark.parametrize("distort", [in_blocks, lambda pixels: posterized(pixels, 32)])
def test_ms_ssim_matches_one_built_from_scikit_image(cup, distort):
    first, second, expected = luma(cup), luma(distort(cup)), 1
    for scale, exponent in enumerate(EXPONENTS):
        # A huge K1 makes the luminance term 1, which leaves contrast and structure.
        expected *= (
            metrics.structural_similarity(first, second, K1=0.01 if scale == 4 else 1e6, **WANG) ** exponent
        )
        first, second = (transform.downscale_local_mean(plane, 2) for plane in (first, second))
    assert ms_ssim(cup, distort(cup))["ms_ssim"] == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize(("step", "sewar"), [(4, 0.999578), (8, 0.997977), (32, 0.973888)])
def test_ms_ssim_matches_the_sewar_package(step, sewar):
    original = data.astronaut()
    # It halves on a grid that is shifted by one pixel.
    assert 1 - ms_ssim(original, posterized(original, step))["ms_ssim"] == pytest.approx(1 - sewar, rel=0.02)


def test_butteraugli_is_what_its_program_prints(cup, tmp_path):
    program = need("butteraugli_main")
    paths = [tmp_path / "a.png", tmp_path / "b.png"]
    Image.fromarray(cup[:64, :64]).save(paths[0])
    Image.fromarray(posterized(cup[:64, :64], 16)).save(paths[1])
    printed = subprocess.run([program, *paths], capture_output=True, text=True, check=True).stdout
    assert autoq.compare(*paths).butteraugli == float(printed.split()[0]) > 1


@pytest.mark.parametrize(
    ("metric", "value", "words", "colour"),
    [
        ("rmse", 1.99, "excellent", "green"),
        ("rmse", 2, "good", "yellow"),
        ("rmse", 5, "adequate", "orange"),
        ("rmse", 10, "poor", "red"),
        ("rmse", 20, "unacceptable", "red"),
        ("psnr", 42.2, "excellent", "green"),
        ("psnr", 28.0, "poor", "red"),
        ("ssim", 0.79, "clearly damaged", "red"),
        ("score", 90, "visually lossless", "green"),
        ("score", -20, "annoying", "red"),
        ("butteraugli", 2.9, "acceptable", "orange"),
    ],
)
def test_readings(metric, value, words, colour):
    assert METRICS[metric].read(value)[1:] == (words, colour)
