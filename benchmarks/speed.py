"""Times autoq beside sharp and vszip, whole process and one pinned core each, and says where the time goes.

The folder's lossless images are saved as quality-95 4:4:4 JPEGs first. `make bench` installs the peers.
"""

import argparse
import compileall
import cProfile
import inspect
import os
import pstats
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from memory import sheet_of
from peers import images_in
from PIL import Image

import autoq
from autoq.codecs.interface import EncodeTask
from autoq.codecs.registry import codec_for
from autoq.image.read import decode, parse, read_picture
from autoq.metrics.score import Scorer
from autoq.pipeline.finish import finish
from autoq.settings import Settings

HERE = Path(__file__).parent
# Functions themselves and not their names, so that a renamed one is an error instead of a time of 0.
STAGES = {
    "reading": [parse, decode],
    "preparing the metric": [Scorer.__init__],
    "scoring": [Scorer.measure],
    "finishing": [finish],
}


def run(command, cores, **options):
    """Wall time and output of a command held to the first `cores` cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    began = time.perf_counter()
    done = subprocess.run(
        command,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        check=True,
        stdout=subprocess.PIPE,
        **options,
    )
    return time.perf_counter() - began, done.stdout


def scoring_seconds(pairs):
    seconds = 0
    for original, other in pairs:
        scorer, picture = Scorer(read_picture(original.read_bytes())), read_picture(other.read_bytes())
        began = time.perf_counter()
        scorer.measure(picture)
        seconds += time.perf_counter() - began
    return seconds


def split(paths, format, megapixels):
    profile, codec = cProfile.Profile(), codec_for(format)
    for path in paths:
        profile.runcall(autoq.optimize, path, format=format)
    encode = codec.modes[0].prepare(EncodeTask(read_picture(paths[0].read_bytes()), Settings())).encode
    stages = STAGES | {
        "preparing the encoder": [codec.modes[0].prepare],
        "encoding": [encode if inspect.isroutine(encode) else encode.__call__],
        "decoding": [codec.decode],
    }
    stats = pstats.Stats(profile)
    spent = {
        stage: sum(stats.stats[cProfile.label(function.__code__)][3] for function in functions)
        for stage, functions in stages.items()
    }
    spent["the rest"] = stats.total_tt - sum(spent.values())
    return ", ".join(f"{stage} {1000 * seconds / megapixels:.0f}" for stage, seconds in spent.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--peers", type=Path, default=Path(".peers"))
    parser.add_argument("--repeats", type=int, default=5, help="the fastest run of each counts")
    options = parser.parse_args()
    peers = options.peers.resolve()
    compileall.compile_dir(Path(autoq.__file__).parent, quiet=1)  # As an install does.
    with tempfile.TemporaryDirectory() as scratch:
        inputs, out, large = Path(scratch, "in"), Path(scratch, "out"), Path(scratch, "large.jpg")
        inputs.mkdir()
        images = [Image.open(path).convert("RGB") for path in images_in(options.folder)]
        paths = [inputs / f"{index}.jpg" for index in range(len(images))]
        for image, path in zip([*images, sheet_of(images, 6000, 4000)], [*paths, large], strict=True):
            image.save(path, quality=95, subsampling=0)
        megapixels = sum(image.width * image.height for image in images) / 1e6

        def ours(source, cores, *flags):
            target = Path(tempfile.mkdtemp(dir=scratch))
            command = [sys.executable, "-m", "autoq", "optimize", source, "-o", target, *flags]
            return run([*command, "--no-cache", "--no-report", "--no-config", "--quiet"], cores)[0]

        def sharp(format, quality=80):
            environment = os.environ | {"NODE_PATH": str(peers / "node_modules")}
            command = ["node", HERE / "speed_sharp.cjs", format, str(quality), out, *paths]
            return run(command, 1, env=environment)[0]

        pairs = [(path, out / f"{path.name}.jpeg") for path in paths]
        vszip = [
            peers / "python/bin/python",
            HERE / "speed_vszip.py",
            *(path for pair in pairs for path in pair),
        ]
        jobs = {
            "sharp jpeg 83": lambda: sharp("jpeg", 83),
            "sharp jpeg": lambda: sharp("jpeg"),
            "jpeg": lambda: ours(inputs, 1),
            "sharp webp": lambda: sharp("webp"),
            "webp": lambda: ours(inputs, 1, "--format", "webp"),
            "vszip": lambda: float(run(vszip, 1)[1]),
            "scoring": lambda: scoring_seconds(pairs),
            "two cores": lambda: ours(inputs, 2),
            "large": lambda: ours(large, 1),
            "large, two cores": lambda: ours(large, 2),
        }
        rounds = [{name: job() for name, job in jobs.items()} for _ in range(options.repeats)]
        best = {name: min(each[name] for each in rounds) for name in jobs}
        print("| Work | autoq, ms/MP | Peer, ms/MP | Ratio |\n|---|---|---|---|")
        for label, mine, peer, size in [
            ("JPEG search against one sharp mozjpeg encode", "jpeg", "sharp jpeg", megapixels),
            ("The same, with sharp at quality 83", "jpeg", "sharp jpeg 83", megapixels),
            ("WebP search against one sharp WebP encode", "webp", "sharp webp", megapixels),
            ("Scoring one candidate against vszip", "scoring", "vszip", megapixels),
            ("A folder on two cores against one", "two cores", "jpeg", megapixels),
            ("One 24 MP image on two cores against one", "large, two cores", "large", 24),
        ]:
            ratio = best[mine] / best[peer]
            verdict = f"{1 / ratio:.2f}× faster" if "cores" in label else f"{ratio:.2f}×"
            print(
                f"| {label} | {1000 * best[mine] / size:.1f} | {1000 * best[peer] / size:.1f} | {verdict} |"
            )
        for format in ("jpeg", "webp"):
            print(f"\n{format}, ms/MP: {split(paths, format, megapixels)}")


if __name__ == "__main__":
    main()
