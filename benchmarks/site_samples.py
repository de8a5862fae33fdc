"""Fetches and builds the sites that site_savings.py measures, each in a folder of its own.

    python benchmarks/site_samples.py SITES --photos FOLDER --screenshots FOLDER

It needs npm, Hugo, and a `mkdocs` with Material for MkDocs.
"""

import argparse
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

from PIL import Image

TEMPLATES = {
    "agency": "7.0.12",
    "clean-blog": "6.0.9",
    "creative": "7.0.7",
    "freelancer": "7.0.7",
    "grayscale": "7.0.6",
    "landing-page": "6.0.6",
    "stylish-portfolio": "6.0.6",
}
PARAGRAPH = "Some words that take up room between the pictures, as the text of a real page does. " * 6
HUGO_FILES = {
    "hugo.toml": 'baseURL = "https://example.org/blog/"\ntitle = "Blog"\n'
    'disableKinds = ["taxonomy", "term", "section"]\n',
    "assets/main.css": """
        body { margin: 0; font: 18px/1.6 serif } nav { padding: 1em } main { max-width: 46em; margin: auto }
        main, .cards { padding: 0 1em } img { max-width: 100% }
        .banner { height: 40vh; background: url(img/banner.jpg) center / cover }
        .cards { display: grid; gap: 1em; grid-template-columns: repeat(auto-fill, minmax(280px, 1fr)) }
        .cards a { display: flex; flex-direction: column; gap: .5em }
        .cards img { width: 100%; height: 200px; object-fit: cover }""",
    "layouts/_default/baseof.html": """<!doctype html><html lang="en"><head><meta charset="utf-8">
        <meta name="viewport" content="width=device-width"><title>{{ .Title }}</title>
        {{ with resources.Get "main.css" | minify | fingerprint }}
        <link rel="stylesheet" href="{{ .RelPermalink }}" integrity="{{ .Data.Integrity }}">{{ end }}
        </head><body><nav><a href="{{ site.Home.RelPermalink }}">Home</a></nav>
        {{ block "main" . }}{{ end }}</body></html>""",
    "layouts/index.html": """{{ define "main" }}<div class="banner"></div><h1>Posts</h1><div class="cards">
        {{ range first 12 (where site.RegularPages "Section" "posts") }}<a href="{{ .RelPermalink }}">
        <img src="{{ .Params.cover | relURL }}" alt="">{{ .Title }}</a>{{ end }}</div>{{ end }}""",
    "layouts/_default/single.html": """{{ define "main" }}<main><h1>{{ .Title }}</h1>
        {{ with .Params.cover }}<img src="{{ relURL . }}" alt="">{{ end }}{{ .Content }}</main>{{ end }}""",
}


def fetch_template(name, version, target):
    with tempfile.TemporaryDirectory() as folder:
        command = ["npm", "pack", "--silent", f"startbootstrap-{name}@{version}"]
        packed = subprocess.run(
            command, cwd=folder, check=True, capture_output=True, text=True
        ).stdout.strip()
        with tarfile.open(Path(folder, packed)) as archive:
            archive.extractall(folder, filter="data")
        shutil.copytree(Path(folder, "package", "dist"), target)


def save_as_jpegs(photos, folder):
    """As a camera or an editor would leave them."""
    folder.mkdir(parents=True)
    for photo in photos:
        Image.open(photo).convert("RGB").save(folder / f"{photo.stem}.jpg", quality=92)
    return [f"{photo.stem}.jpg" for photo in photos]


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def build_hugo(photos, target, posts, plain_pages=0):
    """A blog below a path of its host, minified, with a stylesheet that pages check by its hash."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        banner, *names = save_as_jpegs(photos, folder / "static" / "img")
        (folder / "static" / "img" / banner).rename(folder / "static" / "img" / "banner.jpg")
        content = {
            f"content/posts/{number}.md": f"---\ntitle: Post {number}\n"
            f"cover: img/{names[number % len(names)]}\n"
            f"---\n{PARAGRAPH * (1 + number % 3)}\n\n![](/blog/img/{names[(number + 1) % len(names)]})\n"
            for number in range(posts)
        }
        content |= {
            f"content/notes/{number}.md": f"---\n---\n{PARAGRAPH * 5}" for number in range(plain_pages)
        }
        write_files(folder, HUGO_FILES | content)
        subprocess.run(["hugo", "--quiet", "--minify", "-d", target.absolute()], cwd=folder, check=True)


def build_mkdocs(mkdocs, photos, screenshots, target):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        first, *others = save_as_jpegs(photos, folder / "docs" / "img")
        for screenshot in screenshots:
            shutil.copyfile(screenshot, folder / "docs" / "img" / screenshot.name)
        cards = "".join(f"- ![](img/{name})\n  A card\n" for name in others)
        tabs = "".join(f'=== "{each.stem}"\n\n    ![](img/{each.name})\n\n' for each in screenshots[:3])
        guide = "".join(f"{PARAGRAPH}\n\n![](img/{each.name})\n\n" for each in screenshots)
        files = {
            "mkdocs.yml": "site_name: Manual\nsite_url: https://example.org/manual/\n"
            "theme: {name: material}\n"
            "markdown_extensions: [attr_list, md_in_html, pymdownx.tabbed: {alternate_style: true}]\n",
            "docs/index.md": f"# Home\n\n![](img/{first})\n\n"
            f'<div class="grid cards" markdown>\n\n{cards}\n</div>\n',
            "docs/guide.md": f"# Guide\n\n{guide}",
            "docs/tabs.md": f'# Tabs\n\n![](img/{first}){{ align=right width="300" }}\n\n'
            f"{PARAGRAPH}\n\n{tabs}",
        }
        write_files(folder, files)
        subprocess.run([mkdocs, "build", "--quiet", "-d", target.absolute()], cwd=folder, check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path)
    parser.add_argument("--photos", type=Path, required=True, help="a folder of at least five large PNGs")
    parser.add_argument("--screenshots", type=Path, required=True, help="a folder of PNGs")
    parser.add_argument("--mkdocs", default="mkdocs")
    args = parser.parse_args()
    photos, screenshots = (sorted(folder.glob("*.png")) for folder in (args.photos, args.screenshots))
    for name, version in TEMPLATES.items():
        if not (args.sites / name).exists():
            fetch_template(name, version, args.sites / name)
    build_hugo(photos[:5], args.sites / "hugo", posts=4)
    build_mkdocs(args.mkdocs, photos[:4], screenshots, args.sites / "mkdocs-material")


if __name__ == "__main__":
    main()
