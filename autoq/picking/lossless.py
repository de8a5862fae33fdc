"""Candidates that lose nothing: the source, its repack, and lossless encodes."""

from collections.abc import Sequence
from dataclasses import replace

from autoq.codecs.interface import Codec
from autoq.codecs.registry import codec_for
from autoq.picking.brief import Brief, settled_formats
from autoq.picking.trials import Trial, assembled, lossless_trial

SOURCE, STRIPPED, REPACKED = "source", "source, less metadata", "repacked"
# Rewriting a file for less than this share of its size only churns caches and version control.
LEAST_GAIN = 0.005


def unchanged_source(brief: Brief) -> Trial:
    """The source's own coded picture, less the metadata that the policy removes."""
    opened, kept = brief.opened, brief.stored_metadata
    source = lossless_trial(opened.format, opened.data, SOURCE)
    if brief.policy == "all":
        return source
    data = assembled(opened.format, opened.parts.bare, kept, settled_formats(opened))
    before = opened.parts.metadata
    removes = (before.exif, before.xmp, before.others, before.density) != (
        kept.exif,
        kept.xmp,
        (),
        kept.density,
    )
    # Rewriting can add a few bytes, and only the removal of a position is worth that.
    worthwhile = before.has_gps or len(data) <= len(opened.data) * (1 if removes else 1 - LEAST_GAIN)
    return lossless_trial(opened.format, data, STRIPPED) if worthwhile and data != opened.data else source


def repacked_source(brief: Brief) -> list[Trial]:
    format, metadata = brief.opened.format, brief.stored_metadata
    finish = codec_for(format).finish
    if finish is None:
        return []
    bare = finish(brief.opened.parts.bare, replace(brief.job(format), metadata=metadata))
    return [lossless_trial(format, assembled(format, bare, metadata, _settled_by(brief)), REPACKED)]


def encoded_losslessly(brief: Brief, codec: Codec, so_far: Sequence[Trial]) -> list[Trial]:
    # Repacking a PNG does all that encoding it anew would, unless 16 bits may become 8.
    repack_serves = codec.finish and brief.source_competes and brief.opened.format == codec.format
    if repack_serves and (brief.settings.lossless or not brief.shown.deep):
        return []
    done = any(trial.lossless and trial.format == codec.format and not trial.variant for trial in so_far)
    if done or codec.encode_lossless is None:
        return []
    job = brief.job(codec.format)
    return [
        lossless_trial(
            codec.format,
            assembled(codec.format, codec.encode_lossless(job), job.metadata, _settled_by(brief)),
        )
    ]


def _settled_by(brief: Brief) -> frozenset[str]:
    """A lossless file that beat these formats' lossy candidates need not face them again."""
    return settled_formats(brief.opened) | frozenset(() if brief.settings.lossless else brief.formats)
