"""A TIFF's samples are read as its tags say, or it is refused with the cause."""

import io
import itertools
import struct

import numpy as np
import pytest

import autoq
from autoq.image.read import read_picture

tifffile = pytest.importorskip("tifffile")
LEVELS = np.random.default_rng(0).integers(1, 256, (6, 8, 4))


def tiff(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def stored(levels, dtype):
    return (levels / 255 * (1 if dtype[0] == "f" else np.iinfo(dtype).max)).astype(dtype)


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "f2", "f4", "f8"])
@pytest.mark.parametrize("kind", ["miniswhite", "minisblack", "grey and alpha", "rgb", "rgba"])
def test_every_layout_is_right_or_refused(dtype, kind):
    channels = {"grey and alpha": 2, "rgb": 3, "rgba": 4}.get(kind, 1)
    expected = LEVELS[..., [0, 0, 0, 1] if channels < 3 else [0, 1, 2, 3]]
    expected[..., 3] = 255 if channels % 2 else expected[..., 3]
    samples = stored(255 - LEVELS if kind == "miniswhite" else LEVELS, dtype)[..., :channels]
    for order, compression, planar in itertools.product("<>", (None, "zlib"), (False, True)):
        planar = planar and channels > 1
        data = tiff(
            samples.transpose(2, 0, 1) if planar else samples.squeeze(),
            byteorder=order,
            bigtiff=order == "<" and not compression,
            compression=compression,
            photometric=kind if channels == 1 else "rgb" if channels > 2 else "minisblack",
            planarconfig="separate" if planar else "contig" if channels > 1 else None,
            extrasamples=None if channels % 2 else ["unassalpha"],
        )
        try:
            pixels = read_picture(data).pixels
        except autoq.ImageError as error:
            assert planar or dtype == "f2" or channels == 2, error
            assert f"{channels} × {8 * int(dtype[1])}-bit" in str(error)
        else:
            assert np.abs(pixels - expected).max() <= 1, (order, compression, planar)


@pytest.mark.parametrize(
    ("bits", "order", "photometric"), list(itertools.product((10, 12, 14), "<>", (0, 1)))
)
def test_packed_samples(bits, order, photometric):
    levels = LEVELS[..., 0] if photometric else 255 - LEVELS[..., 0]
    values = np.round(levels / 255 * (2**bits - 1)).astype(int)
    strip = np.packbits(values[..., None] >> np.arange(bits)[::-1] & 1).tobytes()
    tags = {256: 8, 257: 6, 258: bits, 259: 1, 262: photometric, 273: 122, 277: 1, 278: 6, 279: len(strip)}
    entries = b"".join(struct.pack(f"{order}HHIH2x", tag, 3, 1, value) for tag, value in tags.items())
    header = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HIH", 42, 8, len(tags))
    assert np.array_equal(read_picture(header + entries + bytes(4) + strip).pixels[..., 0], LEVELS[..., 0])


@pytest.mark.parametrize(("dtype", "order"), list(itertools.product(["i1", "i2", "i4", "f4"], "<>")))
def test_signed_and_unscaled_samples_need_a_stated_range(dtype, order):
    samples = (LEVELS[..., 0] - 128).astype(dtype)
    options = {"byteorder": order, "compression": "zlib"}
    with pytest.raises(autoq.ImageError, match=r"(signed|floating-point) samples.*black and white"):
        read_picture(tiff(samples, **options))
    limits = [(340, "d", 1, -128.0), (341, "d", 1, 127.0)]
    pixels = read_picture(tiff(samples, extratags=limits, **options)).pixels
    assert np.array_equal(pixels[..., 0], LEVELS[..., 0])


def test_a_big_endian_bigtiff_is_refused_with_the_cause():
    with pytest.raises(autoq.ImageError, match="big-endian BigTIFF"):
        read_picture(tiff(stored(LEVELS[..., 0], "u1"), bigtiff=True, byteorder=">"))


def test_samples_that_would_all_be_black_are_refused():
    with pytest.raises(autoq.ImageError, match="so little of their 32 bits"):
        read_picture(tiff(LEVELS[..., 0].astype("u4") * 257))


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_premultiplied_alpha_and_orientation(dtype):
    levels = np.dstack([LEVELS[..., :3] * 0.8, np.full((6, 8), 204)])
    data = tiff(stored(levels, dtype), photometric="rgb", extrasamples=[1], extratags=[(274, "H", 1, 6)])
    assert np.abs(read_picture(data).pixels[..., :3] - np.rot90(LEVELS[..., :3], -1)).max() <= 2


def test_pages_and_credits_count_in_a_layout_that_pillow_lacks():
    page = stored(LEVELS[..., :3], "f4")
    assert (
        autoq.optimize(tiff([page, page], photometric="rgb"), format="png").reason_code == "several_pictures"
    )
    credit = b"\x1c\x02\x6e\0\7Agency!"
    data = tiff(page, photometric="rgb", extratags=[(33723, "B", len(credit), credit)])
    assert b'photoshop:Credit="Agency!"' in autoq.optimize(data, format="png").data


@pytest.mark.parametrize("name", ["white-is-zero-16.tif", "grey-12.tif"])
def test_field_files(shared_data, name):
    ours, right = (read_picture((shared_data / "field" / each).read_bytes()) for each in (name, "grey.png"))
    assert np.abs(ours.pixels.astype(int) - right.pixels).max() <= 1
