"""Reads the references of an HTML page, and finds the tags that may be edited."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from autoq.site.reading import css_syntax
from autoq.site.reading.document import CSS_MARKER, FINGERPRINT, MARKER, EarlierEdit, Link, Page
from autoq.site.reading.html_syntax import Tag, srcset_urls, tags
from autoq.site.reading.stylesheet import CssReader
from autoq.site.reading.text import Splice, decode_html
from autoq.site.reading.urls import Reference, SiteUrls, absolute_url

_HEAD_TAGS = {"html", "head", "base", "link", "meta", "noscript", "script", "style", "template", "title"}
_INERT = ("template", "code")
_DRAWN_ATTRIBUTES = {
    "img": ("src", "srcset"),
    "source": ("srcset",),
    "video": ("poster",),
    "input": ("src",),
    "image": ("href", "xlink:href"),
    "body": ("background",),
    "table": ("background",),
    "td": ("background",),
}
_LOADED_RELATIONS = {"stylesheet", "icon", "apple-touch-icon", "preload", "modulepreload"}
_PREVIEW_IMAGES = ("og:image", "twitter:image")
_SCRIPT_TYPES = re.compile(r"(?i)\s*(|module|(text|application)/(x-)?(java|ecma)script.*?)\s*")
_APPENDED_BACKGROUND = ";background-image:"


def read_page(site: SiteUrls, path: str, data: bytes) -> Page:
    page = Page(path, decode_html(data))
    text = page.source.text
    live = list(_live_tags(text))
    base = site.url_of(path)
    if declared := next((tag for tag in live if tag.name == "base" and "href" in tag.attributes), None):
        base = absolute_url(declared.get("href"), base) or base
    _PageReader(page, text, CssReader(page, partial(site.resolve, base=base))).read(live)
    return page


def _live_tags(text: str) -> Iterator[Tag]:
    depths = Counter[str]()
    for tag in tags(text):
        if tag.name in _INERT:
            depths[tag.name] = max(0, depths[tag.name] + (-1 if tag.is_end else 1))
        elif not depths.total():
            yield tag


class _PageReader:
    """Fills in a page from its tags."""

    def __init__(self, page: Page, text: str, css: CssReader) -> None:
        self._page, self._text, self._css = page, text, css

    def read(self, live: Sequence[Tag]) -> None:
        page, in_picture = self._page, False
        ends_head = (tag for tag in live if tag.name not in _HEAD_TAGS or (tag.name == "head" and tag.is_end))
        page.head_end = next((tag.start for tag in ends_head), len(self._text))
        for index, tag in enumerate(live):
            if tag.name == "picture":
                in_picture = not tag.is_end
            if tag.is_end:
                continue
            self._read_attributes(tag)
            if tag.name in ("img", "link") and MARKER in tag.attributes:
                page.earlier_edits.append(self._earlier_edit(tag, live[max(0, index - 2) : index + 2]))
            if tag.name == "img" and not in_picture:
                self._read_img(tag)
            elif tag.name == "link":
                self._read_link(tag)
            elif tag.name == "meta":
                self._read_meta(tag)
            elif tag.name == "script":
                self._read_script(tag)
            elif tag.name == "style":
                self._css.read_rules(self._text, tag.end, tag.text_end)
        self._read_earlier_backgrounds([tag for tag in live if not tag.is_end])

    def _read_attributes(self, tag: Tag) -> None:
        page = self._page
        drawn = self._references(tag, *_DRAWN_ATTRIBUTES.get(tag.name, ()))
        page.references += drawn
        page.drawn += drawn
        page.inline_scripts += [each.value for name, each in tag.attributes.items() if name.startswith("on")]
        if style := tag.attributes.get("style"):
            page.has_style_attributes = True
            if "(" in style.value:
                self._css.read_attribute(style)

    def _read_img(self, tag: Tag) -> None:
        if tag.attributes.keys().isdisjoint(("srcset", "sizes", MARKER)):
            self._page.images += [Link(tag, reference) for reference in self._references(tag, "src")]

    def _read_link(self, tag: Tag) -> None:
        page, relations = self._page, set(tag.get("rel").lower().split())
        if relations.isdisjoint(_LOADED_RELATIONS):
            return
        page.references += self._references(tag, "href", "imagesrcset")
        for reference in self._references(tag, "href"):
            if "stylesheet" in relations or tag.get("as").lower() == "style":
                page.imports.append(reference)
                page.stylesheet_links.append(Link(tag, reference))
            elif tag.get("as").lower() == "image" and "imagesrcset" not in tag.attributes:
                page.preloads.append(Link(tag, reference))

    def _read_meta(self, tag: Tag) -> None:
        if tag.get("http-equiv").lower() == "content-security-policy":
            self._page.security_policy += f"{tag.get('content')};"
        elif (tag.get("property") or tag.get("name")) in _PREVIEW_IMAGES:
            self._page.references += self._references(tag, "content")

    def _read_script(self, tag: Tag) -> None:
        page = self._page
        if not _SCRIPT_TYPES.fullmatch(tag.get("type")):
            return
        local = self._references(tag, "src")
        page.references += local
        page.scripts += local
        page.inline_scripts.append(self._text[tag.end : tag.text_end])
        page.has_foreign_scripts |= "src" in tag.attributes and not local
        page.has_modules |= tag.get("type").strip().lower() == "module"

    def _references(self, tag: Tag, *names: str) -> list[Reference]:
        urls: list[str] = []
        for name in names:
            urls += srcset_urls(tag.get(name)) if name.endswith("srcset") else [tag.get(name)]
        return list(filter(None, map(self._css.resolve, filter(None, urls))))

    def _earlier_edit(self, tag: Tag, around: Sequence[Tag]) -> EarlierEdit:
        """The marker holds the image's fingerprint, and then the names of what was added."""
        added = [MARKER, *tag.get(MARKER).split()]
        undo = [Splice(each.start, each.end) for name, each in tag.attributes.items() if name in added]
        references = self._references(tag, "src", "srcset", "href", "imagesrcset")
        if "picture" in added and [each.name for each in around] == ["picture", "source", "img", "picture"]:
            undo += [Splice(each.start, each.end) for each in around if each is not tag]
            references += self._references(around[1], "srcset")
        return EarlierEdit(frozenset(FINGERPRINT.findall(tag.get(MARKER))), tuple(references), tuple(undo))

    def _read_earlier_backgrounds(self, live: Sequence[Tag]) -> None:
        """Edited `style` attributes and the <style> that defines their variables stand or fall together."""
        fingerprints, references, undo = set[str](), list[Reference](), list[Splice]()
        for tag in live:
            if tag.name == "style" and MARKER in tag.attributes:
                fingerprints.update(FINGERPRINT.findall(tag.get(MARKER)))
                references += self._css.references_in(css_syntax.tokenize(self._text, tag.end, tag.text_end))
                undo.append(Splice(tag.start, self._text.find(">", tag.text_end) + 1 or len(self._text)))
            elif (style := tag.attributes.get("style")) and f"var({CSS_MARKER}-" in style.value:
                start = self._text.rfind(_APPENDED_BACKGROUND, style.value_start, style.value_end)
                undo += [Splice(start, style.value_end)] if start >= 0 else []
        if fingerprints:
            self._page.earlier_edits.append(
                EarlierEdit(frozenset(fingerprints), tuple(references), tuple(undo))
            )
