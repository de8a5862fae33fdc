"""Peak memory and CPU time of one search at growing sizes, on a sheet tiled from a folder's photos."""

import argparse
import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

from peers import images_in
from PIL import Image

SIZES = {2.4: (1900, 1260), 24: (6000, 4000), 100: (12240, 8160)}
FORMATS = ("jpeg", "webp", "avif", "png")
SEARCH = """
import pathlib, re, sys, time
from autoq import pipeline, settings
from autoq.codecs.registry import codec_for
options = settings.Settings().updated(format=sys.argv[2])
codec_for(sys.argv[2])  # loads its libraries
began = time.process_time()
pipeline.run(pathlib.Path(sys.argv[1]).read_bytes(), options, threads=int(sys.argv[3]))
print(time.process_time() - began, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def sheet_of(images, width, height):
    sheet, tiles = Image.new("RGB", (width, height)), itertools.cycle(images)
    for top, left in itertools.product(range(0, height, 420), range(0, width, 640)):
        # A row that repeated its tiles would have lossless coding tried, which a photo does not.
        shift = 20 * (left // 6400)
        sheet.paste(next(tiles).crop((400, 400 + shift, 1040, 820 + shift)), (left, top))
    return sheet


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--format", nargs="+", default=["jpeg", "webp"], choices=FORMATS)
    parser.add_argument("--megapixels", nargs="+", type=float, choices=SIZES, default=list(SIZES))
    parser.add_argument("--threads", default="1")
    options = parser.parse_args()
    images = [Image.open(path).convert("RGB") for path in images_in(options.folder)]
    print("| `--format` | MP | Peak, MB | Bytes a pixel | CPU, ms/MP |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "sheet.jpg")
        for width, height in map(SIZES.get, options.megapixels):
            sheet_of(images, width, height).save(path, quality=95, subsampling=0)
            for format in options.format:
                printed = subprocess.check_output(
                    [sys.executable, "-c", SEARCH, path, format, options.threads]
                )
                (seconds, kibibytes), area = map(float, printed.split()), width * height
                peak = kibibytes * 1024
                cells = f"{peak / 1e6:.0f} | {peak / area:.0f} | {seconds * 1e9 / area:.0f}"
                print(f"| `{format}` | {area / 1e6:.3g} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
