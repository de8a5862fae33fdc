"""What visitors load of sites: as built, after `autoq site`, after Jampack and after an earlier release.

    python benchmarks/site_savings.py SITES/* --work FOLDER --jampack node_modules/.bin/jampack

Results that are in `FOLDER/autoq/SITE` and `FOLDER/jampack/SITE` are used again; `site_speed.py` leaves them
there. To compare with an earlier release, put its result in `FOLDER/earlier/SITE`. Screenshots go to FOLDER.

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
from collections import Counter
from contextlib import ExitStack, contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

from PIL import Image
from playwright.sync_api import sync_playwright

import autoq

SCREENS = {"desktop": (1350, 940, 1), "phone": (390, 844, 2)}
COLUMNS = [
    *(
        "Built",
        "Jampack",
        "Earlier",
        "Ideal",
        "autoq",
        "Over earlier",
        "The same, where drawn at half or less",
    ),
    *("Missing", "Resized", "Least pixels"),
]
NO_OTHER_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
SCROLL = """async () => {
  for (let top = 0; top < document.documentElement.scrollHeight; top += innerHeight / 2) {
    scrollTo({top, behavior: "instant"});
    await new Promise((resolve) => setTimeout(resolve, document.querySelector("[data-src]") ? 500 : 40));
  }
  const shown = [...document.images].filter((image) => image.checkVisibility());
  const late = new Promise((resolve) => setTimeout(resolve, 10000));
  await Promise.race([late, Promise.all(shown.map((image) => image.decode().catch(() => {})))]);
  scrollTo({top: 0, behavior: "instant"});
  await new Promise((resolve) => setTimeout(resolve, 600));
  // An element that is zooming in would have another size at each visit.
  for (const animation of document.getAnimations()) {
    if (animation.effect.getComputedTiming().endTime < Infinity) animation.finish();
  }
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
        below = super().translate_path(re.sub("^/[^/]+", "", path))
        return next((each for each in (own, f"{below}.html") if Path(each).exists()), below)

    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def visit(browser, url, screen, screenshot=None):
    width, height, density = screen
    with browser.new_context(
        viewport={"width": width, "height": height}, device_scale_factor=density
    ) as context:
        page, responses = context.new_page(), []
        page.on("response", lambda response: responses.append(response))
        page.goto(url, timeout=0)
        page.evaluate(SCROLL)
        seen = page.evaluate(READ)
        if screenshot:
            page.screenshot(path=screenshot, full_page=True, animations="disabled", timeout=0)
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


def ample_bytes(built, seen):
    """Of the images whose file, as built, has at least twice the pixels across at which it is drawn."""
    urls = {
        new["url"]
        for old, new in zip(built["drawn"], seen["drawn"], strict=False)
        if old["url"] and new["url"] and (size := pixel_size(built["files"][old["url"]]))
        if 2 * shown_width(old, size, 1) <= size[0]
    }
    return sum(len(seen["files"][url]) for url in urls)


def measure(browser, folders, screen, screenshots, with_ideal):
    row, density, site = Counter(pixels=1), screen[2], folders["built"]
    with ExitStack() as stack:
        urls = {name: stack.enter_context(served(folder)) for name, folder in folders.items()}
        for number, page in enumerate(sorted(site.rglob("*.html"))):
            seen = {}
            for name, url in urls.items():
                shot = f"{screenshots}-{name}.jpg" if not number and name in ("built", "autoq") else None
                seen[name] = visit(browser, url + page.relative_to(site).as_posix(), screen, shot)
                row[name] += sum(map(len, seen[name]["files"].values()))
                row[f"{name}, ample"] += ample_bytes(seen["built"], seen[name])
            missing, resized, pixels = faults(seen["built"], seen["autoq"], density)
            row["ideal"] += ideal_bytes(site, seen["built"], density) if with_ideal else 0
            row["missing"] += missing
            row["resized"] += resized
            row["pixels"] = min(row["pixels"], pixels)
    return row


def results_for(site, work, jampack):
    folders = {"built": site} | {name: work / name / site.name for name in ("autoq", "jampack", "earlier")}
    if not folders["autoq"].exists():
        for each in autoq.optimize_site(site, output=folders["autoq"], config=False).taken_back:
            print(f"{site.name}/{each.file}: {each.image}: {each.edit}: {each.reason}", file=sys.stderr)
    if jampack and not (theirs := folders["jampack"]).exists():
        shutil.copytree(site, theirs)
        subprocess.run([jampack, theirs], cwd=theirs.parent, check=True, capture_output=True)
    return {name: folder for name, folder in folders.items() if folder.exists()}


def cells(row):
    for name in ("built", "jampack", "earlier", "ideal", "autoq"):
        yield f"{row[name] / 1000:,.0f} kB" if row[name] else ""
    for part in ("", ", ample"):
        yield f"{row['autoq' + part] / row['earlier' + part]:.2f}" if row["earlier" + part] else ""
    yield from (str(row["missing"]), str(row["resized"]), f"{row['pixels']:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path, nargs="+")
    parser.add_argument("--work", type=Path, required=True, help="keeps the results between runs")
    parser.add_argument("--jampack", help="the program; npm install @divriots/jampack brings it")
    parser.add_argument("--ideal", action="store_true", help="also encode each image at its displayed size")
    args = parser.parse_args()
    if args.jampack and not shutil.which(args.jampack):
        parser.error(f"{args.jampack}: no such program")
    jampack = args.jampack and Path(shutil.which(args.jampack)).absolute()  # it runs in another folder
    print(f"| Site | Screen | {' | '.join(COLUMNS)} |\n|---|---|{'---:|' * len(COLUMNS)}")
    met = True
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[NO_OTHER_HOSTS])
        for site in args.sites:
            folders = results_for(site, args.work.absolute(), jampack)
            for name, screen in SCREENS.items():
                row = measure(browser, folders, screen, args.work / f"{site.name}-{name}", args.ideal)
                print(f"| {site.name} | {name} | {' | '.join(cells(row))} |", flush=True)
                met &= row["autoq"] <= min(1.15 * row["ideal"] or math.inf, row["jampack"] or math.inf)
                met &= row["pixels"] >= 0.9 and not row["missing"] and not row["resized"]
    sys.exit(not met)


if __name__ == "__main__":
    main()
