"""What a codec offers to the search."""

from collections.abc import Callable
from dataclasses import dataclass, field

from autoq.image.metadata import Metadata
from autoq.image.picture import Picture, Pixels
from autoq.search.curve import Ladder
from autoq.settings import Settings


@dataclass(frozen=True)
class Job:
    picture: Picture
    settings: Settings
    metadata: Metadata = field(default_factory=Metadata)  # for encoders that must write it themselves


@dataclass(frozen=True)
class Encoded:
    data: bytes = field(repr=False)
    variant: str = ""


@dataclass(frozen=True)
class Encoder:
    """Prepared once for a picture. `encode` takes a quality, possibly from several threads at once."""

    encode: Callable[[float], Encoded]
    ladder: Ladder


@dataclass(frozen=True)
class Mode:
    """One way in which a codec trades quality for size."""

    prepare: Callable[[Job], Encoder]
    slow: bool = False  # on a large picture, trace the curve on a sample
    for_graphics: bool = False  # worth a try only where lossless coding comes close


@dataclass(frozen=True)
class Codec:
    format: str
    modes: tuple[Mode, ...]
    decode: Callable[[bytes, int, int], Pixels]  # of its own output, given width and height
    longest_side: int
    holds_alpha: bool = True
    encode_lossless: Callable[[Job], bytes] | None = None
    # Repacks without touching a pixel, and the least share of the size that this leaves.
    finish: Callable[[bytes, Job], bytes] | None = None
    finish_best_case: float = 1
