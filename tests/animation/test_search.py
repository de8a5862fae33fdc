import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import autoq
from autoq import native, pipeline
from autoq.codecs import gif
from autoq.codecs.interface import EncodeTask
from autoq.codecs.registry import codec_for
from autoq.image.animation import spool
from autoq.image.read import decode, parse
from autoq.metrics.animation import AnimationScorer, sampled_frames
from autoq.settings import ColourShift, Settings
from tests.animation.clips import (
    animation_of,
    assert_same,
    film,
    played,
    played_by_pillow,
    random_gif,
    recording,
    saved,
    sticker,
)
from tests.batch.helpers import cli, optimize, put
from tests.engine.kernel_builds import run_sanitized
from tests.pictures import encode, logo, opened, photo, picture_of, screenshot

RECORDING = saved(recording(), "GIF", loop=0, disposal=2)
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><a>GPSLatitude</a></x:xmpmeta>'


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def every_frame(source, data):
    return AnimationScorer(animation_of(source), 100).measure(animation_of(data).play(), ColourShift())


@pytest.mark.parametrize("format", ["keep", "auto", "avif"])
def test_a_recording_shrinks_and_no_frame_is_damaged(format):
    result = autoq.optimize(RECORDING, format=format, effort="fast")
    found = every_frame(RECORDING, result.data)
    assert result.bytes_after < 0.5 * result.bytes_before
    assert found.worst.score >= 70
    assert np.all(np.array(found.worst.colour_shift) <= ((22, 7) if format == "avif" else (8, 4)))
    assert autoq.optimize(result.data).reason_code == "marked"


@pytest.mark.parametrize("quality", [1, 50, 85])
def test_loss_neither_builds_up_nor_flickers(quality):
    frames = [
        Image.eval(photo(64, 48), lambda level, i=i: level * (40 - i) // 40).quantize(200) for i in range(24)
    ]
    frames = [frame.convert("RGB") for frame in frames]
    for frame in frames:
        frame.paste(photo(64, 16, 2).quantize(40), (0, 32))
    source = animation_of(saved(frames, "PNG"))
    task = EncodeTask(source.picture_at(0), Settings(), animation=source)
    shown = [pixels for pixels, _ in played_by_pillow(gif.CODEC.modes[0].prepare(task).encode(quality).data)]
    assert all(np.array_equal(pixels[33:], shown[0][33:]) for pixels in shown)
    assert np.abs(shown[-1][..., :3].astype(int) - frames[-1])[:32].mean() < 1 + (100 - quality) / 8


def test_text_that_goes_leaves_no_ghost():
    text, blank = screenshot(), Image.new("RGB", (320, 200), "white")
    source = animation_of(saved([text, blank], "PNG"))
    encoder = gif.CODEC.modes[0].prepare(EncodeTask(source.picture_at(0), Settings(), animation=source))
    assert played_by_pillow(encoder.encode(70).data)[1][0].min() >= 253


@pytest.mark.parametrize("seed", range(12))
def test_lzw_is_exact_at_any_size_and_number_of_colours(seed):
    random = np.random.default_rng(seed)
    colours = random.integers(256, size=(random.choice([1, 2, 3, 4, 5, 17, 255, 256]), 3), dtype=np.uint8)
    indices = random.integers(len(colours), size=random.choice([1, 2, 31, 300], 2)).repeat(
        1 + seed % 3 * 5, 1
    )
    data = gif.CODEC.encode_lossless(EncodeTask(picture_of(colours[indices]), Settings()))
    assert np.array_equal(opened(data).convert("RGB"), colours[indices])


def test_the_encoder_is_clean_under_sanitizers():
    script = """
import numpy as np
from autoq.codecs.gif import CODEC
from autoq.codecs.interface import EncodeTask
from autoq.image.picture import Picture
from autoq.settings import Settings
random, sizes = np.random.default_rng(0), []
cases = (1, 1, 2), (1, 700, 2), (150, 150, 6), (90, 3, 256), (120, 120, 256), (300, 300, 1)
for height, width, levels in cases:
    pixels = (random.integers(levels, size=(height, width, 4)) * (256 // levels)).astype(np.uint8)
    pixels[..., 3] = 255 * (random.random((height, width)) > 0.1 * (levels == 6))
    encode = CODEC.modes[0].prepare(EncodeTask(Picture.of(pixels), Settings())).encode
    sizes += [len(encode(quality).data) for quality in (1, 80, 100)]
print(json.dumps(sizes))
"""
    assert len(run_sanitized(script)) == 18


def test_duplicates_are_merged_and_a_frozen_animation_is_a_still():
    first, second = recording(2)
    source = saved([first, second], "GIF", 50)
    patches = source[source.index(b"!\xf9") : -1]
    doubled = source[:-1] + patches[patches.rindex(b"!\xf9\4") :] + b";"
    result = autoq.optimize(doubled, preset="lossless")
    assert (opened(doubled).n_frames, [ms for _, ms in played_by_pillow(result.data)]) == (3, [50, 100])
    assert opened(result.data).n_frames == 2
    still = encode(first, "GIF", duration=50)
    assert autoq.optimize(still[:-1] + still[still.index(b"!\xf9") :], format="jpeg").format == "jpeg"


def test_an_apng_is_repacked_without_loss():
    source = saved(recording(), "PNG", 1000 / 30, compress_level=1)
    result = autoq.optimize(source)
    assert (result.format, result.bytes_after < 0.9 * result.bytes_before) == ("png", True)
    assert_same(played(result.data), played(source))


@pytest.mark.parametrize(
    ("source", "format", "cause"),
    [
        (RECORDING, "jpeg", "JPEG cannot hold an animation"),
        (saved(recording(3), "WEBP", 33, lossless=True), "gif", "GIF cannot hold its timing"),
        (saved(sticker(soft=True), "PNG"), "gif", "partial transparency"),
        (encode(logo(), "PNG"), "gif", "partial transparency"),
    ],
    ids=["motion", "timing", "alpha", "still"],
)
def test_a_format_that_cannot_hold_it_is_refused(source, format, cause):
    result = autoq.optimize(source, format=format, effort="fast")
    assert (result.format, cause in result.notes[0]) == (opened(source).format.lower(), True)


def test_a_still_gif_is_searched_and_can_be_written():
    source = encode(photo(), "GIF")
    result = autoq.optimize(source, preset="low")
    assert (result.format, result.bytes_after < result.bytes_before) == ("gif", True)
    assert result.score == pytest.approx(autoq.compare(source, result.data, metric="score").score, abs=0.01)
    assert autoq.optimize(screenshot(), format="gif").format == "gif"


@pytest.mark.parametrize("format", ["gif", "webp", "png", "avif"])
def test_metadata_follows_the_policy(format):
    source = saved(recording(3), "WEBP", lossless=True, xmp=XMP)
    kept, dropped = (
        autoq.optimize(source, format=format, metadata=policy, effort="fast")
        for policy in ("all", "essential")
    )
    assert ("gps" in kept.note_codes, parse(kept.data, max_pixels=10**6).parts.metadata.xmp) == (True, XMP)
    assert (b"GPSLatitude" in dropped.data, opened(kept.data).n_frames) == (False, 3)


def test_flattening_covers_transparency_that_comes_later():
    frames = [Image.new("RGBA", (96, 64), "white"), *sticker(2)]
    result = autoq.optimize(saved(frames, "PNG"), format="gif", background="black")
    assert (animation_of(result.data).has_alpha, played(result.data)[1][0][0, 0].tolist()) == (
        False,
        [0, 0, 0, 255],
    )


def test_the_last_frame_and_those_after_large_changes_are_sampled():
    frames = recording(40)
    frames[17] = photo(320, 200)
    sampled = sampled_frames(animation_of(saved(frames, "WEBP", lossless=True, method=0)), 8)
    assert (len(sampled), {0, 39} < sampled, len({17, 18} & sampled)) == (8, True, 1)


def test_flicker_in_a_still_area_is_measured():
    frames = recording(4)
    flickering = [frame.copy() for frame in frames]
    flickering[2].paste("#f4f4f4", (96, 40, 160, 104))
    flickering[2].paste((250, 250, 250), (260, 150, 320, 200))
    source = saved(frames, "PNG")
    assert (
        every_frame(source, source).flicker,
        every_frame(source, saved(flickering, "PNG")).flicker > 3,
    ) == (0, True)


def test_too_many_pixels_pass_through_undecoded():
    patch = b",\0\0\0\0\1\0\1\0\0\2\2D\1\0"
    source = b"GIF89a" + struct.pack("<HHBxx", 10_000, 10_000, 0x80) + bytes(6) + patch * 101 + b";"
    result = autoq.optimize(source)
    assert (result.data, result.reason_code) == (source, "animation_too_large")


def test_a_damaged_frame_leaves_the_file_as_it_is():
    source = RECORDING[:-1] + b",\0\0\0\0\x40\0\x40\0\0\2\2D\1\0;"
    result = autoq.optimize(source)
    assert (result.data, result.reason_code) == (source, "animation_unreadable")


def test_a_frame_far_larger_than_the_screen_is_not_decoded():
    source = RECORDING[:-1] + b",\0\0\0\0\xff\xff\xff\xff\0\2" + (b"\xff" + bytes(255)) * 1100 + b"\0;"
    assert "far larger than the picture" in autoq.optimize(source).reason


def test_the_same_bytes_with_any_threads_and_without_the_spool(monkeypatch):
    source = saved(film(4), "GIF")
    expected = pipeline.run(source, Settings()).result
    assert pipeline.run(source, Settings(), threads=3).result == expected
    monkeypatch.setattr(spool, "_MOST_BYTES", 0)
    assert pipeline.run(source, Settings()).result == expected


@pytest.mark.parametrize(("frames", "tracks"), [(recording, 1), (sticker, 2)])
def test_an_avif_sequence_does_not_say_when_it_was_written(frames, tracks):
    animation = animation_of(saved(frames(), "PNG"))
    task = EncodeTask(animation.picture_at(0), Settings(effort="fast"), animation=animation)
    data = codec_for("avif", animated=True).modes[0].prepare(task).encode(70).data
    dates = re.findall(rb"(?:mvhd|tkhd|mdhd)\x01...(.{16})", data, re.DOTALL)
    assert dates == [bytes(16)] * (1 + 2 * tracks)


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_it_works_without_the_kernel(monkeypatch, seed):
    monkeypatch.setattr(native, "COMPILED", False)
    source = animation_of(random_gif(seed))
    data = gif.CODEC.encode_lossless(EncodeTask(source.picture_at(0), Settings(), animation=source))
    assert_same(played(data), played(random_gif(seed)))
    assert opened(autoq.optimize(saved(film(2), "GIF"), max_width=64).data).size == (64, 48)


def test_compare_measures_the_worst_frame_and_names_other_timing():
    frames = recording(5)
    source = saved(frames, "PNG")
    frames[3] = frames[3].convert("L").convert("RGB")
    found = autoq.compare(source, saved(frames, "PNG", loop=2), min_score=70)
    assert (found.passed, "at 0.35 s" in found.notes[0], "played 2 times" in found.notes[1]) == (
        False,
        True,
        True,
    )


def test_check_the_cache_and_tune():
    put("site/a.gif", RECORDING)
    assert cli("check", "site").returncode == 1
    assert [row.cached for row in optimize("site", in_place=True).images] == [True]
    assert cli("check", "site").returncode == 0
    put("b.gif", RECORDING)
    done = cli("tune", "b.gif", "--format", "gif", "--report", "page.html", "--json", "-o", "c.gif")
    assert json.loads(done.stdout)["images"][0]["format"] == "gif"
    assert "worst frame, at" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP", "AVIF"])
def test_damage_gives_frames_or_an_image_error(format):
    source, random, outcomes = saved(sticker(3), format), np.random.default_rng(0), set()
    for _ in range(200):
        data = bytearray(source)
        for at in random.integers(len(data), size=random.integers(1, 4)):
            data[at] = random.choice([0, 1, 255, random.integers(256)])
        try:
            animation = decode(parse(bytes(data), max_pixels=10**6)).animation
            outcomes.add(bool(animation and animation.survey))
        except autoq.ImageError:
            outcomes.add("error")
    assert "error" in outcomes and len(outcomes) > 1
