"""Optimizes screenshots at the default preset, beside pngquant with oxipng: bytes, colour shift and time."""

import argparse
import io
import resource
import subprocess
import time

import oxipng
from peers import images_in
from size import geometric_mean

import autoq
from autoq.image.read import read_picture
from autoq.metrics.colour_shift import colour_shift


def cpu_seconds():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def pngquant(png):
    reduced = subprocess.run(["pngquant", "-"], input=png, capture_output=True, check=True).stdout
    return oxipng.optimize_from_memory(reduced, strip=oxipng.StripChunks.all())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    folder = parser.parse_args().folder
    ratios, shifts, seconds, lossless = [], [], [0, 0], 0
    for path in images_in(folder):
        picture = read_picture(path.read_bytes()).in_srgb()
        picture.to_pil().save(file := io.BytesIO(), "PNG")
        began, result = cpu_seconds(), autoq.optimize(file.getvalue())
        between, peer = cpu_seconds(), pngquant(file.getvalue())
        seconds = [seconds[0] + between - began, seconds[1] + cpu_seconds() - between]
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
    print(f"CPU time against the peer: {seconds[0] / seconds[1]:.2f}")


if __name__ == "__main__":
    main()
