"""The pairs of a comparison as JSON, CSV, Markdown and terminal tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rich.table import Table
from rich.text import Text

from autoq.comparison import Comparison
from autoq.comparison.criteria import Criteria
from autoq.metrics.readings import DAMAGE_KINDS, METRICS
from autoq.report import files, words
from autoq.report.markdown import code, table
from autoq.report.terminal import console, graded, plain_table, say

# A table of many pairs has no room for every metric.
_USUAL_COLUMNS = ("rmse", "psnr", "ssim", "score", "colour_shift", "butteraugli")
_NAME_AND_SIZE_WIDTH = 28
_READING_WIDTH = 36


@dataclass(frozen=True)
class PairResult:
    """One pair's comparison, or why there is none."""

    original: str
    other: str
    comparison: Comparison | None = None
    error: str | None = None  # instead of a comparison
    original_bytes: int | None = None
    other_bytes: int | None = None

    @property
    def passed(self) -> bool:
        return self.comparison is not None and self.comparison.passed

    @property
    def problem(self) -> str:
        return "; ".join(self.comparison.missed) if self.comparison else self.error or ""

    def value(self, metric: str) -> float | None:
        return getattr(self.comparison, metric, None)


@dataclass(frozen=True)
class CompareResults:
    """Every pair of one `autoq compare`."""

    criteria: Criteria
    pairs: Sequence[PairResult]
    unpaired: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        return {
            "version": files.REPORT_VERSION,
            "gates": dict(self.criteria.gates),
            "pairs": [self._pair_as_json(pair) for pair in self.pairs],
            "unpaired": list(self.unpaired),
        }

    def json(self) -> Iterator[bytes]:
        yield files.json_bytes(self.as_json(), indent=1) + b"\n"

    def csv(self) -> Iterator[bytes]:
        metrics = self.criteria.metrics
        yield files.csv_line(["original", "other", *metrics, "passed", "problem"])
        for pair in self.pairs:
            yield files.csv_line(
                [pair.original, pair.other, *map(pair.value, metrics), pair.passed, pair.problem]
            )
        for path in self.unpaired:
            yield files.csv_line(["", path, *[None] * len(metrics), None, "unpaired"])

    def markdown(self) -> Iterator[bytes]:
        columns = self._columns()
        problems = [[code(pair.other), code(pair.problem)] for pair in self.pairs if not pair.passed]
        rows = [
            [code(pair.other), *(_shown(name, pair.value(name)) for name in columns)] for pair in self.pairs
        ]
        blocks = [
            "### autoq compare",
            self.verdict(),
            table(["Failed", "Cause"], "ll", problems),
            table(["Image", *(METRICS[name].label for name in columns)], "l" + "r" * len(columns), rows),
            table(["Unpaired"], "l", [[code(path)] for path in self.unpaired]),
        ]
        yield ("\n\n".join(filter(None, blocks)) + "\n").encode()

    def verdict(self) -> str:
        failed = sum(not pair.passed for pair in self.pairs)
        outcome = f"{failed:,} failed" if failed else "every gate passed" if self.criteria.gates else None
        unpaired = f"{len(self.unpaired):,} unpaired" if self.unpaired else None
        return (
            ", ".join(filter(None, [f"{words.counted(len(self.pairs), 'pair')} compared", outcome, unpaired]))
            + "."
        )

    def print_table(self) -> None:
        """A row for each pair, or where there is one pair or no room, a row for each metric."""
        out = console(stderr=False)
        measured = [pair for pair in self.pairs if pair.comparison]
        spare = (
            out.width
            - _NAME_AND_SIZE_WIDTH
            - sum(max(len(METRICS[name].label), 6) + 2 for name in self._columns())
        )
        if len(self.pairs) > 1 and measured and spare >= 0:
            out.print(self._pairs_table(measured, with_reading=spare >= _READING_WIDTH))
            return
        for pair in measured:
            names = self.criteria.metrics if len(self.pairs) == 1 else self._columns()
            rows = [_metric_row(name, pair.value(name), self.criteria) for name in names]
            if len(self.pairs) > 1:
                out.line()
                say(pair.other, "bold", on=out)
            out.print(plain_table(["Metric", "Value", "Reading"], rows, align="lrl"))

    def print_problems(self) -> None:
        for path in self.unpaired:
            say(f"unpaired: {path}", "yellow")
        for pair in self.pairs:
            if not pair.passed:
                say(f"failed: {pair.other}: {pair.problem.removeprefix(f'{pair.other}: ')}", "red")

    def print_notes(self) -> None:
        for pair in self.pairs:
            for note in pair.comparison.notes if pair.comparison else ():
                if note not in self.criteria.warnings:
                    say(f"note: {pair.other}: {note}", "yellow")

    def _pairs_table(self, pairs: Sequence[PairResult], *, with_reading: bool) -> Table:
        columns = self._columns()
        read = "score" if "score" in columns else columns[-1]
        rows: list[list[str | Text]] = []
        for pair in pairs:
            readings = {name: _reading(name, pair.value(name)) for name in columns}
            numbers = [Text(_shown(name, pair.value(name)), readings[name].style) for name in columns]
            rows.append([pair.other, words.size(pair.other_bytes or 0), *numbers, readings[read]])
        headings = [
            "Image",
            "Size",
            *(METRICS[name].label for name in columns),
            f"{METRICS[read].label} reads",
        ]
        align = f"lr{'r' * len(columns)}l"
        if not with_reading:
            headings, rows, align = headings[:-1], [row[:-1] for row in rows], align[:-1]
        return plain_table(headings, rows, align=align)

    def _columns(self) -> list[str]:
        metrics = self.criteria.metrics
        everything = set(metrics) | {"butteraugli"} == set(METRICS)
        return [name for name in metrics if not everything or name in (*_USUAL_COLUMNS, *self.criteria.gates)]

    def _pair_as_json(self, pair: PairResult) -> dict[str, Any]:
        values = {name: pair.value(name) for name in self.criteria.metrics} if pair.comparison else {}
        return {
            "original": pair.original,
            "other": pair.other,
            "original_bytes": pair.original_bytes,
            "other_bytes": pair.other_bytes,
            "metrics": {name: None if value == math.inf else value for name, value in values.items()},
            "passed": pair.passed,
            "missed": list(pair.comparison.missed) if pair.comparison else [],
            "notes": list(pair.comparison.notes) if pair.comparison else [],
            "error": pair.error,
        }


def _metric_row(name: str, value: float | None, criteria: Criteria) -> list[str | Text]:
    indent = "  " if name in DAMAGE_KINDS and "ssimulacra1" in criteria.metrics else ""
    return [indent + METRICS[name].label, _shown(name, value), _reading(name, value)]


def _shown(name: str, value: float | None) -> str:
    return "-" if value is None else METRICS[name].show(value)


def _reading(name: str, value: float | None) -> Text:
    return Text(METRICS[name].undefined, "dim") if value is None else graded(name, value)
