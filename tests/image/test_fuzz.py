"""Seeded damage to every container. AUTOQ_FUZZ_ROUNDS lengthens the run."""

import io
import os
import random
import subprocess
import sys
import zlib

import numpy as np
import pytest

import autoq
from autoq.image.containers import CONTAINERS, png
from autoq.image.header import header_size
from autoq.image.metadata import Chunk
from autoq.image.read import decode, parse, read_picture
from tests.image import files, heif
from tests.pictures import encode, logo, photo

ROUNDS = int(os.environ.get("AUTOQ_FUZZ_ROUNDS", 300))
METADATA = {
    "exif": files.camera_exif(6),
    "xmp": files.XMP,
    "icc_profile": files.WIDE_PROFILE,
    "dpi": (144, 144),
}
SEEDS = {
    "jpeg": encode(photo(24, 16), "JPEG", **METADATA),
    "progressive": encode(photo(24, 16), "JPEG", progressive=True),
    "png": encode(logo(16), "PNG", **METADATA),
    "gamma": files.png_with(
        (b"gAMA", b"\0\1\0\0"), (b"cHRM", b"\0\0\x7a\x26" * 8), image=photo(9, 9).convert("P")
    ),
    "webp": encode(logo(16), "WEBP", **METADATA),
    "avif": encode(photo(16, 16), "AVIF", **METADATA),
    "sized jpeg": encode(photo(24, 16), "JPEG", exif=files.sizing_exif(shown=(12, 8)), xmp=files.RIGHTS_XMP),
    "avif items": heif.avif(
        heif.clap(0, 0, 12, 10, of=(16, 16)),
        image=photo(16, 16),
        metadata=[(1, files.camera_exif()), (1, files.RIGHTS_XMP), (9, files.XMP)],
        after=heif.C2PA_BOX,
    ),
    "deep tiff": encode(photo(8, 8).convert("F").point(lambda level: level / 255), "TIFF"),
    "gif": encode(photo(24, 16), "GIF"),
    "tiff": encode(photo(8, 8), "TIFF", icc_profile=files.WIDE_PROFILE),
    "bmp": encode(photo(24, 16), "BMP"),
}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def scrambled(data, chance):
    changed = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at, length = chance.randrange(len(changed) + 1), chance.choice([1, 1, 1, 2, 4])
        noise = chance.choice([chance.randbytes(length), bytes(length), b"\xff" * length])
        changed[at : at + chance.choice([length] * 6 + [0, 9])] = noise
    return bytes(changed)


def damaged(data, chance):
    if data.startswith(png.SIGNATURE) and chance.random() < 0.8:
        # With sound checksums, or the damage would never get past them.
        chunks = png.chunks_of(data)[0]
        at = chance.randrange(len(chunks))
        chunks[at] = Chunk(chunks[at].kind, scrambled(chunks[at].data, chance))
        return png.assemble(chunks)
    return scrambled(data, chance)


@pytest.mark.parametrize("kind", SEEDS)
def test_damage_gives_a_picture_or_an_image_error(kind):
    chance, read = random.Random(kind), 0
    for _ in range(ROUNDS):
        data = damaged(SEEDS[kind], chance)
        header_size(io.BytesIO(data))
        try:
            opened = parse(data, max_pixels=10**5)
            shown = decode(opened)
        except autoq.ImageError:
            continue
        read += 1
        if opened.format in CONTAINERS and not opened.parts.passthrough_reason:
            for policy in ("all", "essential"):
                metadata = shown.stored_metadata.selected(policy, opened.format, opened.format)
                rebuilt = CONTAINERS[opened.format].join(opened.parts.bitstream, metadata, b"")
                assert np.array_equal(read_picture(rebuilt).pixels, shown.picture.pixels)
                size = shown.picture.width, shown.picture.height
                resized = shown.metadata.resized(size, (7, 5)).selected(policy, opened.format, "jpeg")
                assert resized.exif.sizing((7, 5)) in (resized.sizing, None)
    assert read > 0


@pytest.mark.parametrize("kind", SEEDS)
def test_a_truncated_file_never_gives_a_different_picture(kind):
    data, refused = SEEDS[kind], 0
    whole = read_picture(data).pixels
    for length in {*range(0, len(data), 13), *range(len(data) - 30, len(data))}:
        try:
            assert np.array_equal(read_picture(data[:length]).pixels, whole), length
        except autoq.ImageError:
            refused += 1
    assert refused > 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_huge_images_are_refused_from_the_header_under_a_memory_cap(tmp_path):
    header = Chunk(b"IHDR", (60000).to_bytes(4) * 2 + bytes([8, 2, 0, 0, 0]))
    jpeg, bmp, gif = (bytearray(SEEDS[kind]) for kind in ("progressive", "bmp", "gif"))
    jpeg[jpeg.index(b"\xff\xc2") + 5 : jpeg.index(b"\xff\xc2") + 9] = b"\xea\x60" * 2
    bmp[18:26], gif[6:10] = (60000).to_bytes(4, "little") * 2, b"\x60\xea" * 2
    for index, data in enumerate(
        [png.assemble([header, Chunk(b"IDAT", zlib.compress(bytes(999)))]), jpeg, bmp, gif]
    ):
        (tmp_path / str(index)).write_bytes(data)
    script = """
import pathlib, resource, autoq
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in pathlib.Path().iterdir():
    try: autoq.optimize(path, format="auto")
    except autoq.ImageError as error: print(error)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.stdout.count("--max-pixels") == 4, run.stderr
