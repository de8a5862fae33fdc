"""HDR however it is signalled, and crops."""

import io
import random

import numpy as np
import pytest

import autoq
from autoq.image import icc
from autoq.image.containers import video
from autoq.image.read import read_picture
from tests.image import files, heif
from tests.pictures import encode, photo

SMALL = photo(32, 32)


def profile_with_cicp(transfer):
    tag = b"cicp" + bytes([0, 0, 0, 0, 9, transfer, 0, 1])
    return files.profile_with(icc.read_tags(files.WIDE_PROFILE) | {b"cicp": tag})


def reason_for(data):
    result = autoq.optimize(data, format="webp", preset="lossless", effort="fast", metadata="none")
    assert result.data == data or result.candidates
    return result.reason_code


def avif_declaring(primaries, transfer, *properties):
    """Its AV1 header says this. Pillow's says BT.709, sRGB and BT.601, at no byte boundary."""
    data = heif.avif(*properties, image=SMALL)
    start = data.index(b"mdat") + 4
    bits = f"{int.from_bytes(data[start : start + 16]):0128b}"
    changed = bits.replace(f"{1:08b}{13:08b}{6:08b}", f"{primaries:08b}{transfer:08b}{6:08b}")
    assert changed != bits
    return data[:start] + int(changed, 2).to_bytes(16) + data[start + 16 :]


def heic(image=SMALL, **options):
    file = io.BytesIO()
    pytest.importorskip("pillow_heif").from_pillow(image).save(file, quality=90, **options)
    return file.getvalue()


@pytest.mark.parametrize("transfer", [16, 18])
def test_hdr_in_the_av1_header_alone(transfer):
    assert reason_for(avif_declaring(9, transfer)) == "hdr"
    assert reason_for(avif_declaring(9, transfer, heif.nclx(2, 2))) == "hdr"
    assert reason_for(avif_declaring(9, transfer, heif.nclx(1, 13))) != "hdr"


def test_a_wide_gamut_in_the_av1_header_alone_is_kept():
    in_header, in_box = avif_declaring(12, 13), heif.avif(heif.nclx(12, 13), image=SMALL)
    assert read_picture(in_header).space.icc == read_picture(in_box).space.icc is not None


def test_the_colour_of_another_item_does_not_count():
    assert reason_for(heif.avif(heif.nclx(1, 13), image=SMALL, unused=heif.nclx(9, 16))) != "hdr"


def test_the_full_av1_header_of_a_sequence_is_read():
    data = encode(SMALL, "AVIF", save_all=True, append_images=[SMALL], speed=10)
    assert video.av1_colour(data.partition(b"mdat")[2]) == (1, 13)


@pytest.mark.parametrize(("transfer", "is_hdr"), [(16, True), (18, True), (13, False)])
def test_hdr_in_the_hevc_header_alone(transfer, is_hdr):
    data = heic(save_nclx_profile=True, color_primaries=9, transfer_characteristics=transfer)
    assert video.hevc_colour(data.partition(b"hvcC")[2]) == (9, transfer)
    assert (reason_for(data.replace(b"colrnclx", b"freenclx")) == "hdr") == is_hdr


def test_noise_for_a_video_header_gives_code_points():
    chance = random.Random(1)
    for _ in range(2000):
        noise = chance.randbytes(chance.randrange(90))
        configuration = bytes(22) + b"\1\x21\0\1" + len(noise).to_bytes(2) + noise
        assert max(*video.av1_colour(b"\x08" + noise), *video.hevc_colour(configuration)) < 256


@pytest.mark.parametrize(
    ("cicp", "reason"),
    [((9, 16, 0, 0), "hdr"), ((9, 18, 0, 0), "hdr"), ((2, 16, 0, 1), "hdr"), ((1, 1, 0, 0), "narrow_range")],
)
def test_png_cicp(cicp, reason):
    assert reason_for(files.png_with((b"cICP", bytes(cicp)), image=SMALL)) == reason


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "AVIF", "TIFF"])
def test_hdr_by_the_cicp_tag_of_a_profile(format):
    reasons = [
        reason_for(encode(SMALL, format, icc_profile=profile_with_cicp(each))) for each in (16, 18, 13)
    ]
    assert [reason == "hdr" for reason in reasons] == [True, True, False]


def test_hdr_by_the_name_of_a_png_profile():
    assert reason_for(files.png_with((b"iCCP", b"ITUR_2100_PQ_FULL\0\0x"), image=SMALL)) == "hdr"


def test_an_avif_is_cropped_and_then_turned():
    whole = read_picture(heif.avif()).pixels
    data = heif.avif(heif.clap(0, 0, 151, 100), heif.box(b"irot", b"\1"))
    assert np.array_equal(read_picture(data).pixels, np.rot90(whole[:100, :151]))


@pytest.mark.parametrize("crop", [(2, 0, 20, 20), (0, 0, 40, 20), (0, 0, 0, 0)])
def test_an_avif_crop_that_is_off_the_corner_or_invalid_passes_through(crop):
    assert reason_for(heif.avif(heif.clap(*crop, of=SMALL.size), image=SMALL)) == "disputed_crop"


def test_a_heic_is_cropped_once():
    # HEVC codes whole blocks, so the encoder crops this to its size.
    data = heic(photo(45, 33))
    start = data.index(b"clap") - 4
    coded = tuple(int.from_bytes(data[data.index(b"ispe") + at :][:4]) for at in (8, 12))
    moved = data[:start] + heif.clap(4, 6, 30, 20, of=coded) + data[start + 40 :]
    whole, part = read_picture(data).pixels, read_picture(moved).pixels
    assert (whole.shape[:2], part.shape[:2]) == ((33, 45), (20, 30))
    assert np.abs(whole[6:26, 4:34].astype(int) - part).mean() < 1
