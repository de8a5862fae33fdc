"""One image's candidates in the terminal: a table, and a small plot of size against score."""

from collections.abc import Sequence

from rich.text import Text

from autoq.formats import display_name
from autoq.metrics.readings import METRICS
from autoq.report import words
from autoq.report.terminal import console, graded, plain_table, safe_text, say
from autoq.results import Candidate, Result
from autoq.settings import Band

PLOT_COLUMNS = 56
PLOT_ROWS = 12
_FORMAT_STYLES = {"jpeg": "blue", "webp": "cyan", "png": "magenta", "avif": "dark_orange"}


def print_candidates(name: str, result: Result, band: Band) -> None:
    out = console(stderr=False)
    say(f"{name}: {result.width}x{result.height}, {words.size(result.bytes_before)}", "bold", on=out)
    out.line()
    pick_label = words.pick_label(result.reason_code)
    rows = [_row(number, candidate, pick_label) for number, candidate in enumerate(result.candidates, 1)]
    headings = ["#", "Format", "Quality", "Size", "RMSE", "", "Score", "Verdict"]
    out.print(plain_table(headings, rows, align="rllrrlrl"))
    out.line()
    for line in plot(result.candidates, band, min(PLOT_COLUMNS, max(out.width - 16, 20))):
        out.print(line, soft_wrap=True)
    number, pick = next((number, each) for number, each in enumerate(result.candidates, 1) if each.chosen)
    say(
        f"Pick: #{number}, {display_name(pick.format)} {words.candidate_quality(pick)}, "
        f"{words.size(pick.bytes)} ({words.change(result.bytes_before, pick.bytes)}), "
        f"score {pick.score:.1f} ({METRICS['score'].read(pick.score).words}).",
        "bold",
        on=out,
    )
    say(f"Why: {result.reason}", on=out)


def _row(number: int, candidate: Candidate, pick_label: str) -> list[Text]:
    style = "bold" if candidate.chosen else "dim" if candidate.rejected else ""
    band = graded("rmse", candidate.rmse)
    facts = [
        display_name(candidate.format),
        words.candidate_quality(candidate),
        words.size(candidate.bytes),
    ]
    return [
        *(safe_text(fact, style) for fact in [str(number), *facts]),
        Text(f"{candidate.rmse:.2f}", band.style),
        band,
        Text(f"{candidate.score:.1f}", style),
        safe_text(f"<- {pick_label}" if candidate.chosen else candidate.rejected or "", style),
    ]


def plot(candidates: Sequence[Candidate], band: Band, columns: int = PLOT_COLUMNS) -> list[Text]:
    """Lines of ASCII. Lossless files are left out unless one won, since they would flatten the curve."""
    points = [candidate for candidate in candidates if candidate.chosen or not candidate.lossless]
    sizes = [point.bytes for point in points]
    scores = [band.floor, *(point.score for point in points)]
    if min(sizes) == max(sizes) or min(scores) == max(scores):
        return []

    def row_of(score: float) -> int:
        return round((max(scores) - score) / (max(scores) - min(scores)) * (PLOT_ROWS - 1))

    floor_row = row_of(band.floor)
    grid = [[("-" if row == floor_row else " ", "red")] * columns for row in range(PLOT_ROWS)]
    for point in sorted(points, key=lambda point: (point.chosen, not point.rejected)):
        column = round((point.bytes - min(sizes)) / (max(sizes) - min(sizes)) * (columns - 1))
        grid[row_of(point.score)][column] = _mark(point)
    labels = {0: max(scores), PLOT_ROWS - 1: min(scores), floor_row: band.floor}
    labels |= {
        row_of(point.score): point.score
        for point in points
        if point.chosen and row_of(point.score) != floor_row
    }
    lines = [
        Text.assemble(
            f"{labels[row]:6.1f} |" if row in labels else "       |",
            *cells,
            (" floor" if row == floor_row else "", "red"),
        )
        for row, cells in enumerate(grid)
    ]
    for line in lines:
        line.rstrip()
    smallest, largest = words.size(min(sizes)), words.size(max(sizes))
    formats = dict.fromkeys(point.format for point in points)
    legend = ", ".join(f"{name[0].upper()} {display_name(name)}" for name in formats)
    return [
        *lines,
        Text(f"       +{'-' * columns}"),
        Text(f"        {smallest}{largest.rjust(columns - len(smallest))}"),
        Text(f"        @ the pick, {legend}; lower case is rejected", "dim"),
        Text(),
    ]


def _mark(point: Candidate) -> tuple[str, str]:
    if point.chosen:
        return "@", "bold green"
    letter = point.format[0]
    return letter if point.rejected else letter.upper(), _FORMAT_STYLES.get(point.format, "")
