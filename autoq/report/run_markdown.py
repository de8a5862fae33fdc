"""A run as Markdown that fits a pull request comment."""

from collections.abc import Iterable, Sequence

from autoq.batch.records import Summary
from autoq.report import words
from autoq.report.digest import ROW_HEADINGS, Digest, counts_sentence, row_cells, savings_sentence

# GitHub refuses a comment over 65,536 characters. Three tables of this length leave room for the rest.
TABLE_CHARACTERS = 18_000
CELL_CHARACTERS = 300
UNFOLDED_ROWS = 10


def markdown(summary: Summary, digest: Digest) -> str:
    totals = [f"**{savings_sentence(summary)}**", counts_sentence(summary), digest.score_spread()]
    advice = digest.advice()
    blocks = [
        "### autoq",
        " ".join(filter(None, totals)),
        advice and "> " + advice.replace("--format auto", "`--format auto`"),
        _failures(summary, digest),
        _notes(digest),
        _images(summary, digest),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _failures(summary: Summary, digest: Digest) -> str:
    rows = [[_code(row.source), _code(row.reason)] for row in digest.failures]
    return _table(["Failed", "Cause"], "ll", rows, summary.failed)


def _notes(digest: Digest) -> str:
    rows = []
    for note, group in digest.notes.items():
        others = group.count - len(group.sources)
        names = ", ".join(map(_code, group.sources)) + (f" and {others:,} more" if others else "")
        rows.append([names, _code(note)])
    return _table(["Images", "Note"], "ll", rows, len(rows) + digest.unlisted_notes)


def _images(summary: Summary, digest: Digest) -> str:
    rows = [[_code(row.output or row.source), *row_cells(row)] for row in digest.largest_savings()]
    table = _table(["Image", *ROW_HEADINGS], "llrrrrr", rows, summary.images - summary.failed)
    if len(rows) <= UNFOLDED_ROWS:
        return table
    return f"<details><summary>Largest savings</summary>\n\n{table}\n\n</details>"


def _code(text: str) -> str:
    half = CELL_CHARACTERS // 2
    return words.markdown_code(text if len(text) <= CELL_CHARACTERS else f"{text[:half]}…{text[-half:]}")


def _table(headings: Sequence[str], align: str, rows: Sequence[Sequence[str]], total: int) -> str:
    if not rows:
        return ""
    lines = [_line(headings), _line("---:" if side == "r" else "---" for side in align)]
    for row in rows:
        if sum(map(len, lines)) > TABLE_CHARACTERS:
            break
        lines.append(_line(row))
    unlisted = total - (len(lines) - 2)
    return "\n".join(lines) + (f"\n\nand {unlisted:,} more" if unlisted > 0 else "")


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
