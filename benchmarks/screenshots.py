"""Optimizes screenshots at the default preset, beside pngquant with oxipng: bytes and colour shift."""

import argparse
import io
import subprocess

import oxipng
from peers import images_in
from size import geometric_mean

import autoq
from autoq.image.read import read_picture
from autoq.metrics.colour_shift import colour_shift


def pngquant(png):
    reduced = subprocess.run(["pngquant", "-"], input=png, capture_output=True, check=True).stdout
    return oxipng.optimize_from_memory(reduced, strip=oxipng.StripChunks.all())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    folder = parser.parse_args().folder
    ratios, shifts, lossless = [], [], 0
    for path in images_in(folder):
        picture = read_picture(path.read_bytes()).in_srgb()
        picture.to_pil().save(file := io.BytesIO(), "PNG")
        result, peer = autoq.optimize(file.getvalue()), pngquant(file.getvalue())
        ratios.append(result.bytes_after / len(peer))
        shifts.append(
            [*colour_shift(picture, read_picture(result.data)), *colour_shift(picture, read_picture(peer))]
        )
        lossless += result.quality is None
        pick = next(each for each in result.candidates if each.chosen)
        tries = sum(not each.lossless for each in result.candidates)
        print(f"{path.name}: {ratios[-1]:.2f}, {pick.variant}, score {result.score:.1f}, {tries} tries")
    worst = [f"{max(column):.1f}" for column in zip(*shifts, strict=True)]
    print(f"{len(ratios)} images, {lossless} lossless. Bytes against the peer: {geometric_mean(ratios):.3f}")
    print(f"Worst colour shift: {worst[0]} and {worst[1]}; the peer's: {worst[2]} and {worst[3]}")


if __name__ == "__main__":
    main()
