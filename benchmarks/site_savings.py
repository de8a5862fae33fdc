"""What visitors load of real sites: as built, after `autoq site`, after Jampack, and at the ideal.

    python benchmarks/site_savings.py SITES/* --work FOLDER --jampack node_modules/.bin/jampack

The ideal is each image that shows, at its displayed size, as `--format auto,avif` writes it. The checks
share no code with autoq's: pages come from a plain server, run in real time, and are really scrolled.
"""

import argparse
import functools
import io
import math
import re
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

from PIL import Image
from playwright.sync_api import sync_playwright

import autoq

SCREENS = {"desktop": (1350, 940, 1), "phone": (390, 844, 2)}
NO_OTHER_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
SCROLL = """async () => {
  for (let top = 0; top < document.documentElement.scrollHeight; top += innerHeight / 2) {
    scrollTo({top, behavior: "instant"});
    await new Promise((resolve) => setTimeout(resolve, 40));
  }
  const shown = [...document.images].filter((image) => image.checkVisibility());
  const late = new Promise((resolve) => setTimeout(resolve, 10000));
  await Promise.race([late, Promise.all(shown.map((image) => image.decode().catch(() => {})))]);
  scrollTo({top: 0, behavior: "instant"});
  await new Promise((resolve) => setTimeout(resolve, 600));
}"""
READ = """() => {
  const elements = [...document.querySelectorAll("body, body :not(picture, source, script, style)")];
  const drawn = [];
  for (const element of elements) {
    const {width, height} = element.getBoundingClientRect();
    if (!element.checkVisibility() || !width || !height) continue;
    if (element.localName === "img") {
      const style = getComputedStyle(element);
      const frame = (...sides) => sides.flatMap((side) => [`padding${side}`, `border${side}Width`])
        .reduce((sum, name) => sum + parseFloat(style[name]), 0);
      const inside = {width: width - frame("Left", "Right"), height: height - frame("Top", "Bottom")};
      drawn.push({urls: [element.currentSrc], ...inside, fit: style.objectFit, ok: element.naturalWidth > 0});
    }
    for (const pseudo of [null, "::before", "::after"]) {
      const style = getComputedStyle(element, pseudo);
      const urls = [...style.backgroundImage.matchAll(/url\\("(http[^"]*)"\\)/g)].map((match) => match[1]);
      const fit = /cover|contain/.exec(style.backgroundSize)?.[0] ?? "none";
      const area = style.backgroundAttachment.includes("fixed") ? [innerWidth, innerHeight] : [width, height];
      if (urls.length) drawn.push({urls, width: area[0], height: area[1], fit, ok: true});
    }
  }
  const boxes = elements.map((element) => element.getBoundingClientRect());
  return {drawn, sizes: boxes.map(({width, height}) => [width, height])};
}"""


class Handler(SimpleHTTPRequestHandler):
    def translate_path(self, path):
        """A site that was built for a path below its host is served there too."""
        own = super().translate_path(path)
        return own if Path(own).exists() else super().translate_path(re.sub("^/[^/]+", "", path))

    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def visit(browser, url, screen):
    width, height, density = screen
    with browser.new_context(
        viewport={"width": width, "height": height}, device_scale_factor=density
    ) as context:
        page, responses = context.new_page(), []
        page.on("response", lambda response: responses.append(response))
        page.goto(url)
        page.evaluate(SCROLL)
        seen = page.evaluate(READ)
        images = [each for each in responses if each.request.resource_type == "image" and each.ok]
        seen["files"] = {each.url: context.request.get(each.url).body() for each in images}
    # Of an image-set, the file that was loaded. A data URL has none.
    for drawn in seen["drawn"]:
        drawn["url"] = next((url for url in drawn["urls"] if url in seen["files"]), None)
        drawn["ok"] &= drawn["url"] is not None or drawn["urls"][0].startswith("data:")
    return seen


def pixel_size(data):
    try:
        return Image.open(io.BytesIO(data)).size
    except OSError:
        return None  # SVG


def shown_width(drawn, size, density):
    """The pixels across that the screen can show and the source has."""
    if drawn["fit"] == "none":
        return size[0]
    choose = min if drawn["fit"] in ("contain", "scale-down") else max
    return min(size[0], math.ceil(density * choose(drawn["width"], drawn["height"] * size[0] / size[1])))


def ideal_bytes(site, seen, density):
    widths = {}
    for drawn in seen["drawn"]:
        if url := drawn["url"]:
            size = pixel_size(seen["files"][url])
            widths[url] = max(widths.get(url, 0), shown_width(drawn, size, density) if size else 0)
    total = 0
    for url, width in widths.items():
        path = unquote(urlsplit(url).path)[1:]
        file = site / path if (site / path).exists() else site / path.partition("/")[2]
        options = {"format": "auto,avif", "max_width": width, "dry_run": True, "config": False}
        best = autoq.optimize_paths(file, **options).summary.bytes_after if width else math.inf
        total += min(best, file.stat().st_size)
    return total


def faults(before, after, density):
    """How many images are missing, how many elements have another size, and the least share of pixels."""
    if any(len(before[key]) != len(after[key]) for key in ("sizes", "drawn")):
        return len(before["drawn"]), len(before["sizes"]), 0
    pairs = list(zip(before["drawn"], after["drawn"], strict=True))
    missing = sum(old["ok"] and not new["ok"] for old, new in pairs)
    sizes = zip(before["sizes"], after["sizes"], strict=True)
    resized = sum(abs(old[0] - new[0]) > 0.5 or abs(old[1] - new[1]) > 0.5 for old, new in sizes)
    shares = [1]
    for old, new in pairs:
        if old["url"] and new["url"] and (size := pixel_size(before["files"][old["url"]])):
            shares.append((pixel_size(after["files"][new["url"]])[0] / shown_width(old, size, density)) ** 2)
    return missing, resized, min(shares)


def measure(browser, site, ours, theirs, screen):
    row = dict.fromkeys(["built", "jampack", "autoq", "ideal", "missing", "resized"], 0) | {"pixels": 1}
    with served(site) as built_url, served(ours) as our_url, served(theirs) as their_url:
        for page in sorted(site.rglob("*.html")):
            urls = {"built": built_url, "autoq": our_url, "jampack": their_url}
            seen = {
                name: visit(browser, url + page.relative_to(site).as_posix(), screen)
                for name, url in urls.items()
            }
            for name, each in seen.items():
                row[name] += sum(map(len, each["files"].values()))
            missing, resized, pixels = faults(seen["built"], seen["autoq"], screen[2])
            row["ideal"] += ideal_bytes(site, seen["built"], screen[2])
            row["missing"] += missing
            row["resized"] += resized
            row["pixels"] = min(row["pixels"], pixels)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path, nargs="+")
    parser.add_argument("--work", type=Path, required=True, help="keeps Jampack's results between runs")
    parser.add_argument("--jampack", default="jampack")
    args = parser.parse_args()
    if not (jampack := shutil.which(args.jampack)):
        parser.error(f"{args.jampack}: no such program; npm install @divriots/jampack brings it")
    jampack = Path(jampack).absolute()  # it runs in another folder
    print(
        "| Site | Screen | Built | Jampack | autoq | Ideal | Over ideal | Missing | Resized | Least pixels |"
    )
    print("|---|---|" + "---:|" * 8)
    met = True
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[NO_OTHER_HOSTS])
        for site in args.sites:
            ours, theirs = (args.work.absolute() / name / site.name for name in ("autoq", "jampack"))
            shutil.rmtree(ours, ignore_errors=True)
            report = autoq.optimize_site(site, output=ours, config=False)
            for each in report.taken_back:
                print(f"{site.name}/{each.file}: {each.image}: {each.edit}: {each.reason}", file=sys.stderr)
            if not theirs.exists():
                shutil.copytree(site, theirs)
                subprocess.run([jampack, theirs], cwd=theirs.parent, check=True, capture_output=True)
            for name, screen in SCREENS.items():
                row = measure(browser, site, ours, theirs, screen)
                sizes = (f"{row[key] / 1000:,.0f} kB" for key in ("built", "jampack", "autoq", "ideal"))
                over = row["autoq"] / row["ideal"] - 1
                checks = f"{over:+.0%} | {row['missing']} | {row['resized']} | {row['pixels']:.2f}"
                print(f"| {site.name} | {name} | {' | '.join(sizes)} | {checks} |", flush=True)
                met &= over <= 0.15 and row["autoq"] <= row["jampack"] and row["pixels"] >= 0.9
                met &= not row["missing"] and not row["resized"]
    sys.exit(not met)


if __name__ == "__main__":
    main()
