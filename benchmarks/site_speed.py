"""The CPU time of a first run of `autoq site` on built sites, over Jampack's. Linux only.

python benchmarks/site_speed.py SITES/* --jampack node_modules/.bin/jampack
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from processes import cpu_seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path, nargs="+")
    parser.add_argument("--jampack", default="jampack")
    parser.add_argument("--work", type=Path, help="keeps the results, for site_savings.py")
    args = parser.parse_args()
    if not (jampack := shutil.which(args.jampack)):
        parser.error(f"{args.jampack}: no such program; npm install @divriots/jampack brings it")
    print("| Site | Pages | Images | Files added | autoq | Jampack | Ratio |\n|---|" + "---:|" * 6)
    times = []
    for site in args.sites:
        with tempfile.TemporaryDirectory() as scratch:
            ours, theirs, path = (Path(scratch, name) for name in ("ours", "theirs", "report.json"))
            shutil.copytree(site, theirs)
            flags = ["-o", ours, "--no-config", "--quiet", "--cache-dir", Path(scratch, "cache")]
            reports = ["--report", path, "--report", path.with_suffix(".html")]
            mine = cpu_seconds([sys.executable, "-m", "autoq", "site", site, *flags, *reports])
            peer = cpu_seconds([Path(jampack).absolute(), theirs], cwd=scratch, stderr=subprocess.DEVNULL)
            report = json.loads(path.read_text("utf-8"))
            for name, result in {"autoq": ours, "jampack": theirs}.items() if args.work else ():
                shutil.rmtree(args.work / name / site.name, ignore_errors=True)
                shutil.copytree(result, args.work / name / site.name)
        times.append((mine, peer))
        counts = " | ".join(str(len(report[key])) for key in ("pages", "images", "added_files"))
        print(f"| {site.name} | {counts} | {mine:.1f} s | {peer:.1f} s | {mine / peer:.1f} |", flush=True)
    mine, peer = map(sum, zip(*times, strict=True))
    print(f"| All | | | | {mine:.1f} s | {peer:.1f} s | {mine / peer:.1f} |")


if __name__ == "__main__":
    main()
