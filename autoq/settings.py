"""Presets, and the options that decide what becomes of one image."""

import difflib
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypedDict

from autoq.errors import UsageError
from autoq.formats import AUTO_FORMATS, WRITABLE_FORMATS


class ColourShift(NamedTuple):
    """The worst distance in CIELAB's a*b* between two pictures, under two Gaussian blurs."""

    fine: float = 0  # σ of 1.5 px
    broad: float = 0  # σ of 4 px


@dataclass(frozen=True)
class Band:
    """The scores between which the knee is sought."""

    floor: float
    ceiling: float
    max_rmse: float

    @property
    def usual_pick(self) -> float:
        """The score at which a photo's curve has its knee."""
        return self.floor + 0.6 * (self.ceiling - self.floor)

    @property
    def tolerance(self) -> float:
        """The loss that the band allows, against the default preset's. Limits are in proportion to it."""
        return max((100 - self.usual_pick) / (100 - PRESETS["good"].usual_pick), _LEAST_TOLERANCE)

    def max_colour_shift(self, *, palette: bool) -> ColourShift:
        fine, broad = _PALETTE_SHIFT if palette else _TRANSFORM_SHIFT
        return ColourShift(fine * self.tolerance, broad * self.tolerance)


# A palette turns a whole word or icon to another colour. JPEG, WebP and AVIF only smear colour at an edge,
# which shows far less at the same distance.
_PALETTE_SHIFT, _TRANSFORM_SHIFT = ColourShift(8, 4), ColourShift(22, 7)
_LEAST_TOLERANCE = 0.25  # which is about the least that anybody can see
PRESETS = {
    "low": Band(50, 70, 20),
    "eco": Band(60, 80, 20),
    "good": Band(70, 85, 10),
    "best": Band(80, 90, 10),
    "lossless": Band(100, 100, 0),
}


class Options(TypedDict, total=False):
    """The keywords that `Settings.updated` takes, as callers may spell them."""

    preset: str
    target: float | None
    density: float
    max_rmse: float | None
    format: str | Iterable[str]
    effort: str
    max_bytes: int | str | None
    min_quality: float
    max_quality: float
    subsampling: str
    metadata: str | None
    background: str | None
    min_savings: float | str
    max_pixels: int | str
    max_width: int | None
    max_height: int | None
    fit: str
    gravity: str
    force: bool


@dataclass(frozen=True)
class Settings:
    """Checked options. Build them with `Settings().updated(...)`."""

    preset: str = "good"
    target: float | None = None
    density: float = 1  # the file's pixels to a CSS pixel
    max_rmse: float | None = None
    format: tuple[str, ...] = ("keep",)
    effort: str = "normal"
    max_bytes: int | None = None
    min_quality: float = 1
    max_quality: float = 100
    subsampling: str = "auto"
    metadata: str | None = None  # None: "all" in place, otherwise "essential"
    background: str | None = None
    min_savings: float = 5
    max_pixels: int = 250_000_000
    max_width: int | None = None
    max_height: int | None = None
    fit: str = "contain"
    gravity: str = "auto"
    force: bool = False
    # No options: `updated` sets them.
    preset_is_named: bool = False
    format_is_named: bool = False  # otherwise a limit may convert what autoq does not write

    def updated(self, **options: object) -> Self:
        """These settings with `options` laid over them. Raises UsageError for a wrong name or value."""
        parsed: dict[str, Any] = {}
        for name, value in options.items():
            if name not in _PARSERS:
                raise UsageError(f"unknown option {name!r}{suggestion(name, _PARSERS)}")
            unset = value is None and getattr(Settings, name) is None
            try:
                parsed[name] = None if unset else _PARSERS[name](value)
            except UsageError as error:
                raise UsageError(f"{name.replace('_', '-')}: {error}") from None
        # Both say how good the picture must be, so the later layer's choice replaces the earlier one's.
        if "preset" in parsed:
            parsed.setdefault("target", None)
            parsed["preset_is_named"] = True
        elif parsed.get("target") is not None and self.lossless:
            parsed["preset"] = Settings.preset
        if "format" in parsed:
            parsed["format_is_named"] = True
        settings = replace(self, **parsed)
        if settings.min_quality > settings.max_quality:
            raise UsageError("min-quality is above max-quality")
        if settings.lossless and settings.target is not None:
            raise UsageError("target cannot be combined with the lossless preset")
        return settings

    @property
    def lossless(self) -> bool:
        return self.preset == "lossless"

    @property
    def band(self) -> Band:
        """The thresholds in force. A target is a band of no width, with the RMSE limit of presets near it."""
        band = PRESETS[self.preset]
        if self.target is not None:
            nearby = PRESETS["good" if self.target >= PRESETS["good"].floor else "low"]
            band = Band(self.target, self.target, nearby.max_rmse)
        return band if self.max_rmse is None else replace(band, max_rmse=self.max_rmse)

    @property
    def shape(self) -> tuple[int, int] | None:
        """The box to whose shape a picture is cropped or padded. A box that lacks a side has none."""
        has_shape = self.fit != "contain"
        return (self.max_width, self.max_height) if has_shape and self.max_width and self.max_height else None

    def at_width(self, width: int) -> Self:
        """With another `max_width`, and the same `shape`."""
        height = max(1, round(width * self.shape[1] / self.shape[0])) if self.shape else self.max_height
        return replace(self, max_width=width, max_height=height)

    @property
    def limits_metadata(self) -> bool:
        """Only a policy that the user has named is a limit."""
        return self.metadata in ("essential", "none")

    @property
    def has_limits(self) -> bool:
        return bool(self.max_width or self.max_height or self.max_bytes or self.limits_metadata)

    @property
    def max_bytes_is_cap(self) -> bool:
        """Alone, `max_bytes` asks for the best score that fits. Beside a preset or target it only limits."""
        return self.max_bytes is not None and (self.preset_is_named or self.target is not None)

    @property
    def seeks_best_that_fits(self) -> bool:
        return self.max_bytes is not None and not self.max_bytes_is_cap

    @property
    def seeks_knee(self) -> bool:
        return self.target is None and not self.seeks_best_that_fits

    def formats_for(self, source_format: str) -> tuple[str, ...]:
        """The writable formats that are allowed for a source of this format."""
        named = {source_format if name == "keep" else name for name in self.format}
        return tuple(name for name in WRITABLE_FORMATS if name in named)

    def as_json(self) -> dict[str, Any]:
        options = {name: getattr(self, name) for name in _PARSERS}
        if self.shape is None:  # They change nothing then, and equal work must have one cache key.
            del options["fit"], options["gravity"]
        return options | {"format": list(self.format), "max_bytes_is_cap": self.max_bytes_is_cap}


def suggestion(word: str, known: Iterable[str]) -> str:
    """A tail for an error message that names the nearest right spelling, if one is near."""
    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def parse_choice(value: object, choices: Iterable[str]) -> str:
    word, known = str(value).strip().lower(), list(choices)
    if word not in known:
        raise UsageError(f"{value!r} is not one of {', '.join(known)}{suggestion(word, known)}")
    return word


def parse_number(value: object, low: float, high: float) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        raise UsageError(f"{value!r} is not a number from {low:g} to {high:g}")
    return number


def parse_percent(value: object) -> float:
    return parse_number(str(value).strip().removesuffix("%"), 0, 100)


def parse_count(value: object) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", str(value).strip()) or int(str(value)) == 0:
        raise UsageError(f"{value!r} is not a whole number above 0")
    return int(str(value))


def parse_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise UsageError(f"{value!r} is not true or false")
    return value


def parse_size(value: object, unit: str = "b", example: str = "150kB or 2MiB") -> int:
    """A count with an optional prefix: k, M and G are powers of 1000; Ki, Mi and Gi of 1024."""
    match = re.fullmatch(
        rf"([0-9]{{1,15}}(?:\.[0-9]+)?)\s*(?:([kmg])(i?))?{unit}?", str(value).strip().lower()
    )
    size = 0
    if match:
        base = 1024 if match[3] else 1000
        size = round(float(match[1]) * base ** " kmg".index(match[2] or " "))
    if size <= 0:
        raise UsageError(f"{value!r} is not a size such as {example}")
    return size


def _parse_formats(value: object) -> tuple[str, ...]:
    words = value if isinstance(value, Iterable) and not isinstance(value, str) else str(value).split(",")
    names: set[str] = set()
    for word in words:
        name = parse_choice(
            re.sub(r"(?i)^\s*jpg\s*$", "jpeg", str(word)), ["keep", "auto", *WRITABLE_FORMATS]
        )
        names.update(AUTO_FORMATS if name == "auto" else [name])
    if not names:
        raise UsageError("name at least one format")
    return tuple(name for name in ["keep", *WRITABLE_FORMATS] if name in names)


def _parse_subsampling(value: object) -> str:
    spelled = {"444": "4:4:4", "420": "4:2:0"}.get(str(value), value)
    return parse_choice(spelled, ["auto", "4:4:4", "4:2:0"])


def _parse_gravity(value: object) -> str:
    synonyms = {"centre": "center", "north": "top", "south": "bottom", "west": "left", "east": "right"}
    spelled = synonyms.get(str(value).strip().lower(), value)
    return parse_choice(spelled, ["auto", *synonyms.values()])


def _parse_colour(value: object) -> str:
    from PIL import ImageColor

    text = str(value).strip()
    try:
        red, green, blue, *alpha = ImageColor.getrgb(re.sub(r"(?i)^(?=([0-9a-f]{3}){1,2}$)", "#", text))
    except ValueError:
        hint = suggestion(text.lower(), ImageColor.colormap)
        raise UsageError(f"{value!r} is not a colour such as white or #f4f4f4{hint}") from None
    if alpha not in ([], [255]) or max(red, green, blue) > 255:
        raise UsageError(f"{value!r} is not an opaque sRGB colour")
    return f"#{red:02x}{green:02x}{blue:02x}"


_PARSERS: dict[str, Callable[[object], object]] = {
    "preset": partial(parse_choice, choices=PRESETS),
    "target": partial(parse_number, low=0, high=100),
    "density": partial(parse_number, low=1, high=4),
    "max_rmse": partial(parse_number, low=0, high=255),
    "format": _parse_formats,
    "effort": partial(parse_choice, choices=["fast", "normal", "max"]),
    "max_bytes": parse_size,
    "min_quality": partial(parse_number, low=1, high=100),
    "max_quality": partial(parse_number, low=1, high=100),
    "subsampling": _parse_subsampling,
    "metadata": partial(parse_choice, choices=["essential", "all", "none"]),
    "background": _parse_colour,
    "min_savings": parse_percent,
    "max_pixels": partial(parse_size, unit="p", example="250MP"),
    "max_width": parse_count,
    "max_height": parse_count,
    "fit": partial(parse_choice, choices=["contain", "cover", "pad"]),
    "gravity": _parse_gravity,
    "force": parse_flag,
}
OPTION_NAMES = tuple(_PARSERS)
