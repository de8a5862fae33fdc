"""What a TIFF's samples mean, by its tags (TIFF 6.0, sections 4, 18 and 19).

Pillow and OpenCV hand over samples of more than 8 bits as they are stored, and each garbles some layouts.
"""

import io
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from PIL import TiffImagePlugin as tiff

from autoq.errors import ImageError

WHITE_IS_ZERO, BLACK_IS_ZERO, RGB = 0, 1, 2
LOG_LUMINANCE = (32844, 32845)
_UNSIGNED, _SIGNED, _FLOAT = 1, 2, 3
_UNSPECIFIED_EXTRA, _PREMULTIPLIED_ALPHA = 0, 1
_LOWEST_SAMPLE, _HIGHEST_SAMPLE = 340, 341  # SMinSampleValue and SMaxSampleValue
# Filters and colour conversions leave floats this far outside 0 to 1. More is another scale, or HDR.
_FLOAT_OVERSHOOT = 0.5


def read_tags(data: bytes) -> tiff.ImageFileDirectory_v2:
    """The first page's. Pillow's reader gives them only for a layout that it can decode."""
    if data.startswith(b"MM\0+"):  # Pillow takes it for a classic TIFF, and finds nothing.
        raise ImageError("autoq cannot read a big-endian BigTIFF; save it as a classic TIFF")
    tags, file = tiff.ImageFileDirectory_v2(data[: 16 if data[2] == 43 else 8]), io.BytesIO(data)
    file.seek(tags.next)
    tags.load(file)
    return tags


@dataclass(frozen=True)
class SampleLayout:
    """The tags that say how a page's samples are to be read."""

    photometric: int
    channels: int
    bits: int
    number_format: int
    extra: int | None  # what the first channel beyond the colours is
    planar: bool
    compressed: bool
    big_endian: bool
    stated_range: tuple[float, float] | None

    @classmethod
    def of(cls, tags: tiff.ImageFileDirectory_v2) -> Self:
        def numbers(tag: int, *default: int) -> tuple[Any, ...]:
            value = tags.get(tag, default)
            return value if isinstance(value, tuple) else (value,)

        channels, extras = numbers(tiff.SAMPLESPERPIXEL, 1)[0], numbers(tiff.EXTRASAMPLES)
        low, high = min(numbers(_LOWEST_SAMPLE), default=0), max(numbers(_HIGHEST_SAMPLE), default=0)
        return cls(
            numbers(tiff.PHOTOMETRIC_INTERPRETATION, BLACK_IS_ZERO if channels < 3 else RGB)[0],
            channels,
            max(numbers(tiff.BITSPERSAMPLE, 1)),
            numbers(tiff.SAMPLEFORMAT, _UNSIGNED)[0],
            extras[0] if extras else None,
            channels > 1 and numbers(tiff.PLANAR_CONFIGURATION, 1)[0] == 2,
            numbers(tiff.COMPRESSION, 1)[0] != 1,
            tags.prefix == b"MM",
            (float(low), float(high)) if _HIGHEST_SAMPLE in tags and low < high else None,
        )

    @property
    def is_plain(self) -> bool:
        """Whether Pillow's image means what the tags say, without `levels`."""
        return self.number_format == _UNSIGNED and (self.bits <= 8 or self.channels > 1)

    @property
    def suits_pillow(self) -> bool:
        """Provided that it opens the file."""
        if self.planar:
            return self.channels != 2 and (self.bits <= 8 or self.compressed)
        return not (self.big_endian and self.compressed and self.number_format != _UNSIGNED and self.bits > 8)

    @property
    def suits_opencv(self) -> bool:
        kinds = ((WHITE_IS_ZERO, 1), (BLACK_IS_ZERO, 1), (RGB, 3), (RGB, 4))
        depths = (32, 64) if self.number_format == _FLOAT else (10, 12, 14, 16, 32)
        return (self.photometric, self.channels) in kinds and self.bits in depths and not self.planar

    def unreadable(self) -> ImageError:
        kind = {_SIGNED: " signed", _FLOAT: " floating-point"}.get(self.number_format, "")
        planes = " in separate planes" if self.planar else ""
        return ImageError(
            f"autoq cannot read a TIFF with {self.channels} × {self.bits}-bit{kind} samples{planes} "
            f"and photometric interpretation {self.photometric}"
        )

    def levels(self, samples: NDArray[Any], *, padded: bool) -> NDArray[np.float32]:
        """From 0 for black to 1 for white. `padded` samples were shifted up to fill their type."""
        # Pillow's types are wide enough, but some have the wrong sign.
        if self.number_format != _FLOAT:
            sign = "i" if self.number_format == _SIGNED else "u"
            samples = samples.view(samples.dtype.str.replace(samples.dtype.kind, sign))
        shift = 8 * samples.itemsize - self.bits if padded else 0
        black, white = self._range(samples)
        levels = np.nan_to_num(samples.astype(np.float32)) / 2**shift
        levels = np.atleast_3d(np.clip((levels - black) / (white - black), 0, 1))
        if 0 < levels[..., :3].max() < 0.5 / 255:
            raise ImageError(
                f"the TIFF's samples fill so little of their {self.bits} bits that the picture would be blank"
            )
        if self.channels == 4 and self.extra == _PREMULTIPLIED_ALPHA:
            levels[..., :3] = np.minimum(levels[..., :3] / np.maximum(levels[..., 3:], 1e-6), 1)
        if self.channels == 1:
            return 1 - levels[..., 0] if self.photometric == WHITE_IS_ZERO else levels[..., 0]
        return levels[..., :3] if self.extra == _UNSPECIFIED_EXTRA else levels

    def _range(self, samples: NDArray[Any]) -> tuple[float, float]:
        if self.number_format == _FLOAT:
            if not ((samples < -_FLOAT_OVERSHOOT) | (samples > 1 + _FLOAT_OVERSHOOT)).any():
                return 0, 1
            what = f"floating-point samples from {np.nanmin(samples):g} to {np.nanmax(samples):g}"
        elif self.number_format == _SIGNED:
            what = "signed samples"  # Some programs show 0 as black, and others as mid-grey.
        else:
            return 0, 2**self.bits - 1
        if self.stated_range is None:
            raise ImageError(f"the TIFF has {what}, and no tags that say which values are black and white")
        return self.stated_range
