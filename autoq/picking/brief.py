"""Decides what may be done to an opened file, and gathers what the contest needs to do it."""

from dataclasses import dataclass, replace

from autoq.codecs.interface import Codec, Job
from autoq.codecs.registry import FORMATS, codec_for
from autoq.image.colour import stored_colour
from autoq.image.formats import display_name
from autoq.image.marker import read_marker
from autoq.image.metadata import Metadata
from autoq.image.picture import Picture
from autoq.image.read import Opened, Shown
from autoq.settings import SUFFIXES, Settings
from autoq.threads import Threads


@dataclass(frozen=True)
class Brief:
    opened: Opened
    shown: Shown
    picture: Picture  # what the output should look like
    altered: bool  # resized or flattened, so the source can no longer stand in for it
    settings: Settings
    in_place: bool  # there is no other copy of the file
    formats: tuple[str, ...]
    notes: tuple[str, ...]
    threads: Threads

    @property
    def codecs(self) -> list[Codec]:
        return [codec_for(format) for format in FORMATS if format in self.formats]

    @property
    def source_competes(self) -> bool:
        return self.opened.format in self.formats and not self.altered

    @property
    def policy(self) -> str:
        return self.settings.metadata or ("all" if self.in_place else "essential")

    @property
    def stored_metadata(self) -> Metadata:
        """What the source's own coded picture keeps."""
        return self.shown.stored_metadata.selected(self.policy, self.opened.format, self.opened.format)

    def job(self, format: str) -> Job:
        metadata = self.shown.metadata.selected(self.policy, self.opened.format, format)
        return Job(self.picture, self.settings, metadata)

    def in_own_format(self, why: str) -> "Brief":
        writable = self.opened.format in SUFFIXES and not (self.in_place and self.opened.parts.extras)
        own = (self.opened.format,) if writable else ()
        note = f"{why}, so it stays {display_name(self.opened.format)}"
        return replace(self, formats=own, notes=(*self.notes, note))


def settled_formats(opened: Opened) -> frozenset[str]:
    return read_marker(opened.parts.marker, opened.parts.bare)


def reason_to_pass_through(opened: Opened, settings: Settings, in_place: bool) -> str | None:
    """Why the file is to be left as it is without being decoded, if it is."""
    formats = settings.formats_for(opened.format)
    if opened.parts.untouchable:
        return opened.parts.untouchable
    if not formats:
        extra = ", with the heic extra installed," if opened.format == "heic" else ""
        return f"autoq does not write {display_name(opened.format)}; --format auto{extra} would convert it"
    if in_place and opened.parts.extras and opened.format in formats:
        return f"it has {' and '.join(opened.parts.extras)}, which would be lost in place"
    return None


def draw_up(opened: Opened, shown: Shown, settings: Settings, in_place: bool, threads: Threads) -> Brief:
    picture = shown.picture
    if settings.background:
        picture = picture.flattened(stored_colour(settings.background, picture.space))
    shrink = min(1, (settings.max_width or picture.width) / picture.width)
    shrink = min(shrink, (settings.max_height or picture.height) / picture.height)
    if shrink < 1:
        picture = picture.resized(
            max(1, round(picture.width * shrink)), max(1, round(picture.height * shrink))
        )
    altered = picture is not shown.picture
    if not settings.lossless:
        picture = picture.without_hidden_colour()
    refusals = {
        format: _refusal(codec_for(format), picture, settings, opened.format, None if altered else shown)
        for format in settings.formats_for(opened.format)
    }
    formats = tuple(format for format, refusal in refusals.items() if refusal is None)
    brief = Brief(opened, shown, picture, altered, settings, in_place, formats, shown.notes, threads)
    if not formats:
        return brief.in_own_format("; ".join(filter(None, refusals.values())))
    too_large = [_too_large(codec_for(format), picture) for format in refusals]
    return replace(brief, notes=(*brief.notes, *filter(None, too_large)))


def _too_large(codec: Codec, picture: Picture) -> str | None:
    if max(picture.width, picture.height) > codec.longest_side:
        return f"{display_name(codec.format)} cannot hold a side over {codec.longest_side} px"
    return None


def _refusal(
    codec: Codec, picture: Picture, settings: Settings, own: str, unaltered: Shown | None
) -> str | None:
    name = display_name(codec.format)
    if picture.has_alpha and not codec.holds_alpha:
        return f"{name} cannot hold transparency (--background flattens it)"
    if settings.lossless and not (codec.format == own and unaltered):
        if codec.encode_lossless is None:
            return f"autoq cannot write {name} without loss"
        if unaltered and unaltered.deep:
            return f"converting to {name} would cut the picture to 8 bits"
        if unaltered and unaltered.converted:
            return f"converting to {name} would change CMYK to RGB"
    return _too_large(codec, picture)
