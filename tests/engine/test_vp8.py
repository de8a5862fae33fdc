import base64
import subprocess
import sys
from bisect import bisect
from pathlib import Path

import numpy as np
import pytest

import autoq
from autoq import native
from autoq.codecs import libwebp
from autoq.codecs.vp8.encoder import Vp8Encoder
from autoq.codecs.vp8.model import FITTED
from autoq.image.picture import Picture
from autoq.metrics.score import Scorer
from autoq.metrics.ssimulacra2 import Ssimulacra2
from tests.engine.kernel_builds import INSTRUCTION_SETS, run_sanitized, run_script
from tests.engine.vp8_cases import (
    KINDS,
    UNFILTERED,
    assert_decodes_as_reconstructed,
    cases,
    reconstructed,
    strained,
)
from tests.pictures import encode, logo, opened, photo, picture_of, screenshot
from tests.tools import need

pytestmark = pytest.mark.skipif(not native.COMPILED, reason="needs the compiled kernel")


def decoded(data, picture):
    return libwebp.decode(data, picture.width, picture.height)


@pytest.mark.parametrize("seed", range(3))
def test_libwebp_decodes_what_the_encoder_reconstructed(seed):
    for picture, quality, effort in cases(40, seed):
        assert_decodes_as_reconstructed(picture, quality, effort)


@pytest.mark.parametrize("size", [(16383, 1), (1, 16383), (16383, 17), (18, 16383)])
def test_the_longest_sides(size):
    random = np.random.default_rng(size)
    for kind in random.choice(KINDS, 2, replace=False):
        assert_decodes_as_reconstructed(strained(kind, *size, random), random.uniform(30, 95))


def test_a_longer_side_is_refused():
    with pytest.raises(ValueError, match="VP8 cannot hold"):
        Vp8Encoder(picture_of(np.zeros((1, 16384, 3), np.uint8)), FITTED)(80)


def test_ffmpeg_decodes_the_same_planes(tmp_path):
    program, expected = need("ffmpeg"), []
    command = [program, "-v", "error", "-xerror"]
    for index, (picture, quality, effort) in enumerate(cases(16, seed=3)):
        encoder = Vp8Encoder(picture, UNFILTERED, effort)
        (tmp_path / f"{index}.webp").write_bytes(encoder(quality).data)
        planes = reconstructed(encoder, picture, quality)[1]
        expected.append(
            b"".join(p.tobytes() for p in (*planes, *[picture.pixels[..., 3]] * picture.has_alpha))
        )
        command += ["-i", f"{index}.webp"]
    for index in range(len(expected)):
        command += ["-map", str(index), "-f", "rawvideo", f"{index}.yuv"]
    subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    for index, planes in enumerate(expected):
        assert (tmp_path / f"{index}.yuv").read_bytes() == planes, index


def test_chromium_shows_what_libwebp_decodes(browser):
    draw = """async (encoded) => {
      const bytes = Uint8Array.from(atob(encoded), (character) => character.charCodeAt(0));
      const image = await createImageBitmap(new Blob([bytes]));
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
      context.drawImage(image, 0, 0);
      return [...context.getImageData(0, 0, image.width, image.height).data].join();
    }"""
    page = browser.new_page()
    for picture, quality, effort in cases(14, seed=4):
        data = Vp8Encoder(picture, FITTED, effort)(quality).data
        expected = decoded(data, picture)
        shown = np.array(page.evaluate(draw, base64.b64encode(data).decode()).split(","), int).reshape(
            expected.shape
        )
        # A canvas premultiplies, which rounds the colours of pixels that are not opaque.
        opaque = expected[..., 3] == 255
        assert np.array_equal(shown[..., 3], expected[..., 3]) and np.array_equal(
            shown[opaque], expected[opaque]
        )
    page.close()


def first_partition_length(frame):
    return int.from_bytes(frame[:3], "little") >> 5


@pytest.mark.parametrize("kind", ["photo", "noise", "patches"])
def test_the_first_partition_keeps_to_its_limit(kind):
    """The limits leave each macroblock what it has in pictures of 50 to 268 MP, the largest."""
    picture, macroblocks, header = strained(kind, 1024, 512, np.random.default_rng(0)), 64 * 32, 2200
    unlimited = assert_decodes_as_reconstructed(picture, 90)
    for bits in (20, 9.3, 8, 3.9):
        limit = header + int(bits * macroblocks / 8)
        frame = assert_decodes_as_reconstructed(picture, 90, partition_limit=limit)
        assert first_partition_length(frame) <= limit < first_partition_length(unlimited)
        # The room is used, and not given up at the first sign of trouble.
        assert first_partition_length(frame) > 0.6 * (limit - header)


def test_a_limit_that_cannot_be_kept_is_an_error():
    with pytest.raises(ValueError, match="first partition"):
        Vp8Encoder(picture_of(photo()), FITTED).frame(80, partition_limit=20)


def test_alpha_is_exact_and_hidden_colour_has_no_effect():
    picture = picture_of(logo())
    data = Vp8Encoder(picture, FITTED)(80).data
    assert np.array_equal(decoded(data, picture)[..., 3], picture.pixels[..., 3])
    noisy, hidden = picture.pixels.copy(), picture.pixels[..., 3] == 0
    noisy[hidden, :3] = np.random.default_rng(0).integers(256, size=(hidden.sum(), 3))
    assert Vp8Encoder(Picture.of(noisy), FITTED)(80).data == data


def test_a_hard_cut_out_gets_no_dark_rim():
    y, x = np.mgrid[:90, :90]
    pixels = np.uint8([240, 200, 40, 255]) * (np.hypot(x - 45, y - 45) < 33)[..., None]
    picture = Picture.of(pixels)
    errors = decoded(Vp8Encoder(picture, FITTED)(70).data, picture) - pixels.astype(int)
    assert np.abs(errors[pixels[..., 3] > 0]).max() <= 5


def test_no_dc_step_is_finer_than_a_level(monkeypatch):
    headers, encoder = [], Vp8Encoder(picture_of(photo()), FITTED)
    monkeypatch.setattr(native.kernel, "vp8_encode", lambda *arguments: headers.append(arguments[6]))
    for quality in (80, 90, 95, 100):
        encoder.frame(quality)
    # The four indices and four filter levels come before the offsets of Y1 DC, Y2 DC, Y2 AC and UV DC.
    assert min(header[:4].min() + header[[8, 11]].min() for header in headers) == 4


@pytest.mark.parametrize("seed", range(6))
def test_the_plateaus_of_a_slow_gradient_get_no_patches(seed):
    random = np.random.default_rng(seed)
    colour = random.integers(30, 200, 3 if seed % 2 else 1)
    levels = np.rint(np.mgrid[:32, :32].sum(axis=0) / 8 + random.normal(0, 0.3, (32, 32)))
    pixels = np.broadcast_to(levels.repeat(8, 0).repeat(8, 1)[..., None] + colour, (256, 256, 3))
    picture = picture_of(pixels.astype(np.uint8))
    result = Picture(decoded(Vp8Encoder(picture, FITTED)(70).data, picture))
    assert Scorer(picture).measure(result).score > 87


def test_size_and_score_rise_with_quality():
    picture = picture_of(photo(256, 192))
    encoder, metric = Vp8Encoder(picture, FITTED), Ssimulacra2(picture)
    files = [encoder(quality).data for quality in (1, 30, 60, 80, 90, 100)]
    scores = [metric.compare(Picture(decoded(data, picture))).score() for data in files]
    assert files == sorted(files, key=len) and scores == sorted(scores)
    assert scores[3] == pytest.approx(80, abs=5)


@pytest.mark.parametrize("image", [photo(320, 240), screenshot()], ids=["photo", "screenshot"])
def test_it_beats_libwebp_at_equal_bytes(image):
    picture = picture_of(image)
    encoder, metric = Vp8Encoder(picture, FITTED), Ssimulacra2(picture)
    rival = libwebp.Canvas(picture.pixels).encode(quality=80, method=6, use_sharp_yuv=1)
    qualities = np.arange(30, 96, 0.1)
    ours = encoder(
        qualities[bisect(qualities, len(rival), key=lambda quality: len(encoder(quality).data)) - 1]
    ).data
    assert len(ours) <= len(rival)
    assert metric.compare(Picture(decoded(ours, picture))).score() > (
        metric.compare(Picture(decoded(rival, picture))).score()
    )


def test_without_the_kernel_libwebp_stands_in(monkeypatch):
    source = encode(photo(), "PNG")
    ours = autoq.optimize(source, format="webp", target=70)
    monkeypatch.setattr(native, "COMPILED", False)
    theirs = autoq.optimize(source, format="webp", target=70)
    assert theirs.score >= 70 and theirs.data != ours.data and opened(theirs.data).format == "WEBP"


EXERCISE = f"""
sys.path.insert(0, {str(Path(__file__).parents[2])!r})
import numpy as np
from tests.engine.vp8_cases import assert_decodes_as_reconstructed, cases, strained
sizes = [len(assert_decodes_as_reconstructed(*case)) for case in cases(24, seed=5)]
tight = strained("noise", 320, 160, np.random.default_rng(0))
sizes += [len(assert_decodes_as_reconstructed(tight, 90, partition_limit=limit)) for limit in (2300, 2600)]
print(json.dumps({{"bytes": sum(sizes), "instructions": native.kernel.INSTRUCTION_SET}}))
"""


@pytest.fixture(scope="module")
def baseline_bytes():
    return run_script(EXERCISE, AUTOQ_KERNEL="baseline")["bytes"]


@pytest.mark.parametrize("name", INSTRUCTION_SETS[1:])
def test_a_wider_instruction_set_is_exact_too(name, baseline_bytes):
    wider = run_script(EXERCISE, AUTOQ_KERNEL=name)
    if wider["instructions"] != name:
        pytest.skip(f"this processor or compiler has no {name}")
    # Fused multiply-adds round differently, which can tip a decision.
    assert wider["bytes"] == pytest.approx(baseline_bytes, rel=0.01)


@pytest.mark.skipif(sys.platform != "linux", reason="preloads the sanitizer's runtime")
def test_the_encoder_is_clean_under_asan_and_ubsan(baseline_bytes):
    assert run_sanitized(EXERCISE)["bytes"] == pytest.approx(baseline_bytes, rel=0.01)
