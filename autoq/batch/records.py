"""What a run over many files found: the rows and totals of the report."""

from dataclasses import dataclass, field
from typing import Any

from autoq.results import Candidate, Chord


@dataclass(frozen=True)
class ImageReport:
    """One output. A source has several rows when it is written at several widths or in several formats."""

    source: str
    output: str | None
    status: str  # "optimized", "kept" or "failed"
    reason: str
    notes: tuple[str, ...] = ()
    cached: bool = False
    width: int | None = None
    height: int | None = None
    format: str | None = None
    quality: float | None = None
    bytes_before: int = 0
    bytes_after: int = 0
    score: float | None = None
    ssimulacra2: float | None = None
    rmse: float | None = None
    candidates: tuple[Candidate, ...] = ()
    chord: Chord | None = None
    # Estimated size with `--format auto`, where that would clearly be smaller.
    bytes_with_auto: int | None = None


@dataclass(frozen=True)
class Summary:
    images: int = 0
    optimized: int = 0
    kept: int = 0
    failed: int = 0
    cached: int = 0
    bytes_before: int = 0
    bytes_after: int = 0


@dataclass(frozen=True)
class Report:
    settings: dict[str, Any] = field(default_factory=dict)
    summary: Summary = Summary()
    images: tuple[ImageReport, ...] = ()
