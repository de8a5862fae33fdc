"""Fits the `sizes` attribute to the widths at which an image was seen drawn."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from autoq.site.viewports import FINEST_STEP, TALL, VISITORS, usual_height

# How far `sizes` may lie above the drawn width to be shorter: little where files are made to fit it exactly.
_SLACK, _VISITORS_SLACK = 0.08, 0.01
_VISITORS_WIDTHS = {viewport.width for viewport in VISITORS.values()}
# Where `sizes` decides the layout it must never fall short, and between samples it can by up to 2%.
_NATURAL_SIZE_MARGIN = 1.025
# An image that grows by more in a tall window depends on the window's height.
_HEIGHT_EFFECT = 1.02

Point = tuple[float, float]  # the viewport's width, and the image's


@dataclass(frozen=True)
class Segment:
    """A width of `vw` plus `px`, and at least `vh`, in windows up to `last_width`."""

    last_width: float
    vw: float
    px: int
    vh: float = 0

    def at(self, width: float, height: float = 0) -> float:
        return max(self.vw * width / 100 + self.px, self.vh * height / 100)

    @property
    def css(self) -> str:
        terms = [f"{self.vw:g}vw"] if self.vw else []
        if self.px or not terms:
            terms.append(f"{'-' if self.px < 0 else '+'} {abs(self.px)}px" if terms else f"{self.px}px")
        if self.vh:
            return f"max({' '.join(terms)}, {self.vh:g}vh)"
        return f"calc({' '.join(terms)})" if len(terms) > 1 else terms[0]


@dataclass(frozen=True)
class Sizes:
    """An upper bound on an image's drawn width in any window."""

    segments: tuple[Segment, ...]  # the last has no end
    natural_width: int
    decides_layout: bool = False

    def at(self, width: float, height: float) -> float:
        segment = next(segment for segment in self.segments if width <= segment.last_width)
        return min(self.natural_width, segment.at(width, height))

    def largest(self, first_width: float, last_width: float, height: float) -> float:
        ends = (each.last_width for each in self.segments if first_width <= each.last_width < last_width)
        return max(self.at(width, height) for width in (*ends, last_width))

    @property
    def depends_on_height(self) -> bool:
        return any(segment.vh for segment in self.segments)

    @property
    def css(self) -> str:
        entries = []
        for segment in self.segments:
            length, is_last = segment.css, segment.last_width == math.inf
            may_exceed = segment.vh or (segment.vw and segment.at(segment.last_width) > self.natural_width)
            if self.decides_layout and may_exceed:
                length = f"min({self.natural_width}px, {length})"
            entries.append(length if is_last else f"(max-width: {segment.last_width:g}px) {length}")
        return ", ".join(entries)


def fit_sizes(
    samples: Iterable[Sequence[float]], natural_width: int, *, decides_layout: bool = False
) -> Sizes:
    """`samples` hold a viewport's width and height, and the image's width there."""
    usual, tall = dict[float, float](), dict[float, float]()
    for width, height, drawn in samples:
        found = tall if height == TALL else usual
        margin = _NATURAL_SIZE_MARGIN if decides_layout else 1
        found[width] = max(found.get(width, 0), min(natural_width, drawn * margin))
    vh = {
        width: math.ceil(1000 * drawn / TALL) / 10 if drawn > usual.get(width, 0) * _HEIGHT_EFFECT else 0
        for width, drawn in tall.items()
    }
    segments, first_width = [], 0.0
    for segment in _segments(sorted((tall | usual).items())):
        segments.append(replace(segment, vh=_vh_between(first_width, segment, vh)))
        first_width = segment.last_width
    segments[-1] = replace(segments[-1], last_width=math.inf)
    return Sizes(tuple(segments), natural_width, decides_layout)


def _segments(points: Sequence[Point]) -> Iterable[Segment]:
    """Each reaches as far as one line stays close above the points."""
    start = 0
    while True:
        end, segment = start, _flat(points[start : start + 1])
        if start + 1 < len(points) and points[start + 1][0] - points[start][0] > 1:
            end, segment = start + 1, _flat(points[start : start + 2])
        for last in range(start + 1, len(points)):
            covered = points[start : last + 1]
            if line := next((each for each in _lines(covered) if _is_close(each, covered)), None):
                end, segment = last, line
        yield segment
        if end == len(points) - 1:
            return
        # After a breakpoint the next width starts afresh. Otherwise the gap up to it must be covered too.
        start = end + 1 if points[end + 1][0] - points[end][0] <= 1 else end


def _lines(points: Sequence[Point]) -> Iterable[Segment]:
    """Lines that no point lies above, the shortest to write first."""
    (first_width, first), (last_width, last) = points[0], points[-1]
    yield _flat(points)
    yield Segment(last_width, math.ceil(max(1000 * drawn / width for width, drawn in points)) / 10, 0)
    if last > first and last_width - first_width > FINEST_STEP:
        vw = round(100 * (last - first) / (last_width - first_width), 1)
        yield Segment(last_width, vw, math.ceil(max(drawn - vw * width / 100 for width, drawn in points)))


def _flat(points: Sequence[Point]) -> Segment:
    return Segment(points[-1][0], 0, math.ceil(max(drawn for _, drawn in points)))


def _is_close(line: Segment, points: Sequence[Point]) -> bool:
    return all(
        line.at(width) <= drawn * (1 + (_VISITORS_SLACK if width in _VISITORS_WIDTHS else _SLACK)) + 1.5
        for width, drawn in points
    )


def _vh_between(first_width: float, segment: Segment, vh: dict[float, float]) -> float:
    """From the segment's own tall samples, or else from the nearest one."""
    own = [width for width in vh if first_width < width <= segment.last_width]
    nearest = sorted(vh, key=lambda width: abs(width - segment.last_width))[:1]
    share = max((vh[width] for width in own or nearest), default=0)
    if own:
        return share
    # At the usual height the segment was measured, so a neighbour's share must not raise it there.
    return min(
        share, math.floor(1000 * segment.at(segment.last_width) / usual_height(segment.last_width)) / 10
    )
