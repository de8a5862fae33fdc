"""Edits a tag whose author has chosen its files: in a `srcset`, in a <picture>, or for a lazy loader.

Each <source> is edited apart. New sources go before it under its media condition, so art direction holds.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from autoq.notes import Message
from autoq.site.editing.attributes import choice_attributes, variant_url
from autoq.site.editing.edit import Stage
from autoq.site.editing.images import ImageEdit
from autoq.site.editing.offers import Offer, Variant
from autoq.site.editing.sizes import Sizes, fit_sizes
from autoq.site.reading.images import SourceImage
from autoq.site.reading.marks import BLANK_IMAGE
from autoq.site.viewports import NARROWEST, WIDEST

# Another condition can be joined to any other media query with `and`.
_NOT_A_CONJUNCTION = re.compile(r"(?i),|\b(not|or)\b")
_AUTO = re.compile(r"(?i)\s*auto\s*(,|\Z)")


@dataclass(eq=False, kw_only=True)
class AuthoredEdit(ImageEdit):
    """`image` is the largest of the author's files. At full size it keeps their widths and `sizes`."""

    files: Sequence[SourceImage] = ()  # one for each of the tag's candidates
    needs_blank_source: bool = False

    @property
    def authors_files(self) -> Sequence[SourceImage]:
        return self.files or [self.image]

    @property
    def natural_width(self) -> int:
        """In CSS pixels. It is 0 where `sizes` decides it."""
        largest = max(self.link.candidates, key=lambda each: (each.width, each.density))
        return 0 if largest.width else round(self.image.width / largest.density)

    @property
    def has_true_descriptors(self) -> bool:
        """If not, the natural width depends on the file, and other files cannot keep it."""
        return all(
            each.width == file.width
            if each.width
            else abs(file.width / each.density - self.natural_width) < 1
            for each, file in zip(self.link.candidates, self.authors_files, strict=True)
        )

    @property
    def may_offer_to_phones(self) -> bool:
        return super().may_offer_to_phones and not _NOT_A_CONJUNCTION.search(self._media)

    @property
    def needs_fallback(self) -> bool:
        return not self.may_offer_avif or not self.link.has_srcset

    def sizes(self) -> Sizes:
        natural_width = self.natural_width if self.takes_natural_size else 0
        return fit_sizes(
            self.samples, natural_width or self.image.width, decides_layout=self.takes_natural_size
        )

    def offered(self) -> tuple[Variant, ...]:
        offer = self.offer
        return offer.avif + offer.phone if offer and self._keeps_srcset(offer) else super().offered()

    @property
    def _windows(self) -> tuple[float, float]:
        """In the others, a browser takes another <source>."""
        seen = [sample[0] for sample in self.samples] if len(self.link.picture) > 1 else [0, WIDEST]
        return min(seen) * (min(seen) > NARROWEST), max(seen) if max(seen) < WIDEST else math.inf

    @property
    def _media(self) -> str:
        return self.link.tag.get("media").strip() if self.link.tag.name == "source" else ""

    @property
    def _sizes_name(self) -> str:
        deferred = f"{self.link.prefix}sizes"
        return deferred if deferred in self.link.tag.attributes else "sizes"

    def _keeps_srcset(self, offer: Offer) -> bool:
        """The author's files do for the few browsers that pass over the new source."""
        return self.has_picture and bool(offer.avif) and self.link.has_srcset

    def _attributes(self, offer: Offer) -> dict[str, str]:
        link = self.link
        is_new = not self._keeps_srcset(offer) and any(each.path not in link.files for each in offer.fallback)
        if self.is_single_file:
            return {f"{link.prefix}src": variant_url(link.reference, offer.fallback[-1])} if is_new else {}
        added = self._choices(offer.fallback) if is_new else {}
        # A loader may copy the tag's `sizes` to the new sources too.
        has_sizes = not self.natural_width or (self.has_picture and self._sizes_name != "sizes")
        if not is_new and has_sizes and (self.is_resized or self.natural_width):
            added["sizes"] = self._fitted_sizes() or f"{self.natural_width}px"
        return dict(self._as_the_authors(added))

    def _as_the_authors(self, choices: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        if "srcset" in choices:
            yield f"{self.link.prefix}srcset", choices["srcset"]
            if self.needs_blank_source:
                yield f"{self.link.prefix}src", BLANK_IMAGE
        name, sizes = self._sizes_name, choices.get("sizes")
        stated = self.link.tag.get(name)
        is_measured = name != "sizes" and _AUTO.match(stated) and not self.natural_width  # by the loader
        if not sizes or sizes == stated or is_measured:
            return
        # `auto` also gives the image size containment.
        is_auto = _AUTO.match(self.link.tag.get("sizes")) and not _AUTO.match(sizes)
        # Some loaders ignore `data-sizes`, and others fetch by it alone, in an image of their own.
        if name != "sizes" or (self.link.prefix and not is_auto):
            yield f"{self.link.prefix}sizes", sizes
        yield "sizes", f"auto, {sizes}" if is_auto else sizes

    def _choices(self, ladder: Sequence[Variant], *, on_phones: bool = False) -> dict[str, str]:
        link = self.link
        own = {each.reference.file: each.reference.safe_url for each in link.candidates if each.reference}
        urls = {each: own.get(each.path) or variant_url(link.reference, each) for each in ladder}
        sizes = self._fitted_sizes(on_phones)
        if not sizes and not self.natural_width:
            sizes = link.tag.get(self._sizes_name).strip() or "100vw"
        return choice_attributes(urls, self.natural_width, sizes)

    def _sources(self, offer: Offer) -> Iterator[dict[str, str]]:
        tag = self.link.tag
        names = ("media", "type", "width", "height") if tag.name == "source" else ()
        inherited = {name: tag.get(name) for name in names if name in tag.attributes}
        for source in super()._sources(offer):
            if "media" in source and self._media:
                source["media"] = f"{self._media} and {source['media']}"
            source[f"{self.link.prefix}srcset"] = source.pop("srcset")
            yield inherited | source

    def step_back(self, reason: Message, at_least: Stage = Stage.WIDTHS) -> None:
        super().step_back(reason, at_least)
        if not (self.is_resized or self.has_true_descriptors):
            self.stage = Stage.NONE
