"""Prints the seconds that vszip's SSIMULACRA 2 takes on pairs of decoded files: ORIGINAL OTHER ..."""

import sys
import time

import numpy as np
import vapoursynth as vs
from PIL import Image


def clip_of(path):
    pixels = np.asarray(Image.open(path).convert("RGB"))
    blank = vs.core.std.BlankClip(width=pixels.shape[1], height=pixels.shape[0], format=vs.RGB24, length=1)
    frame = blank.get_frame(0).copy()
    for channel in range(3):
        np.asarray(frame[channel])[:] = pixels[..., channel]
    return blank.std.ModifyFrame(blank, lambda n, f: frame)


vs.core.num_threads = 1
seconds = 0
for original, other in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
    scored = vs.core.vszip.SSIMULACRA2(clip_of(original), clip_of(other))
    began = time.perf_counter()
    scored.get_frame(0)
    seconds += time.perf_counter() - began
print(seconds)
