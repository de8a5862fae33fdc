"""Estimates what `--format auto` would reach for a picture that was held to a lossless format."""

from autoq.codecs.interface import Job
from autoq.codecs.registry import codec_for
from autoq.picking.brief import Brief
from autoq.picking.samples import mosaic_of
from autoq.picking.trials import Bench, Trial
from autoq.search.curve import bytes_at
from autoq.settings import Settings

_SMALLEST_WORTH_ADVICE = 20_000
_CLEARLY_SMALLER = 0.7


def bytes_with_auto(brief: Brief, winner: Trial) -> int | None:
    """From one candidate on a sample; None unless that is clearly smaller than the winner."""
    settings, picture = brief.settings, brief.picture
    codec = codec_for("webp" if picture.has_alpha else "jpeg")
    held = brief.formats == ("png",) and settings.format == ("keep",)
    if not held or settings.lossless or settings.max_bytes or winner.bytes < _SMALLEST_WORTH_ADVICE:
        return None
    if max(picture.width, picture.height) > codec.longest_side:
        return None
    sample, score = mosaic_of(picture) or picture, (settings.band.floor + 2 * settings.band.ceiling) / 3
    job = Job(sample, Settings(effort="fast"))
    measure, ladder = Bench(sample, brief.threads, stands_for=picture).prepare(codec, codec.modes[0], job)
    size = round(bytes_at(measure([ladder.nearest(ladder.expected(score)) or ladder.typical]), score))
    return size if size < _CLEARLY_SMALLER * winner.bytes else None
