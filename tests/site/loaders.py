"""Pages with the real lazy loaders."""

from autoq.site.reading.marks import BLANK_IMAGE
from tests.plugins.support import run, write
from tests.site.support import page, picture
from tests.tools import need

PACKAGES = {
    "lazysizes@5.3.2": ["lazysizes/lazysizes.min.js", "lazysizes/plugins/unveilhooks/ls.unveilhooks.min.js"],
    "vanilla-lazyload@19.1.3": ["vanilla-lazyload/dist/lazyload.min.js"],
    "lozad@1.16.0": ["lozad/dist/lozad.min.js"],
    "jquery@3.7.1": ["jquery/dist/jquery.min.js"],
    "jquery-lazy@1.7.11": ["jquery-lazy/jquery.lazy.min.js"],
}
# The loaders' own, each with the class that it looks for and its attribute for a background.
LOADERS = {
    "lazysizes": (
        "lazyload",
        "data-bg",
        '<script src="ls.unveilhooks.min.js"></script><script src="lazysizes.min.js">',
    ),
    "vanilla": ("lazy", "data-bg", '<script src="lazyload.min.js"></script><script>new LazyLoad()'),
    "lozad": (
        "lozad",
        "data-background-image",
        '<script src="lozad.min.js"></script><script>lozad().observe()',
    ),
    "jquery": (
        "lazy",
        "data-bg",
        '<script src="jquery.min.js"></script><script src="jquery.lazy.min.js"></script>'
        '<script>$("img.lazy").Lazy(); $("p.lazy").Lazy({ attribute: "data-bg" })',
    ),
    "homemade": (
        "late",
        "data-bg",
        """<script>
        const observer = new IntersectionObserver((all) => all.forEach(({ target, isIntersecting }) => {
          if (!isIntersecting) return;
          if (target.dataset.bg) target.style.backgroundImage = `url(${target.dataset.bg})`;
          else target.src = target.dataset.src;
          target.removeAttribute("data-src");
          observer.unobserve(target);
        }));
        document.querySelectorAll(".late").forEach((each) => observer.observe(each));""",
    ),
}
NAMES = ["top", "back", "listed", "low"]


def loader_page(loader, more="", drop=4000):
    name, background, script = LOADERS[loader]
    return page(
        f'<img class="{name}" src="{BLANK_IMAGE}" data-src="top.png">'
        f'<p class="{name}" {background}="back.png"></p>'
        f'<img class="{name}" data-src="listed.png" data-srcset="listed.png 400w" data-sizes="400px">'
        f'<div style="height: {drop}px"></div><img class="{name}" data-src="low.png">{more}{script}</script>',
        "img, p { display: block; width: 100px; height: 75px; background-size: cover }",
    )


def loader_files(folder):
    """The loaders' scripts, which npm installs in `folder`, and the pictures."""
    write(folder, {"package.json": '{"private": true}'})
    run(folder, need("npm"), "install", "--prefer-offline", "--no-audit", *PACKAGES)
    scripts = (folder / "node_modules" / path for paths in PACKAGES.values() for path in paths)
    return {each.name: each.read_bytes() for each in scripts} | {f"{name}.png": picture() for name in NAMES}
