"""Markdown tables that fit a pull request comment, and in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence

from autoq.report.words import printable

# GitHub refuses a comment over 65,536 characters. Three tables of this length leave room for the rest.
TABLE_CHARACTERS = 18_000
CELL_CHARACTERS = 300


def code(text: str) -> str:
    """A code span for a table cell. Nothing else keeps a forge from linking @names, #numbers and URLs."""
    text = printable(text)
    if len(text) > CELL_CHARACTERS:
        text = f"{text[: CELL_CHARACTERS // 2]}…{text[-CELL_CHARACTERS // 2 :]}"
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    padding = " " if "`" in text else ""
    # Renderers disagree on whether a backslash can cancel the escape of a pipe, so none may touch one.
    cell = text.replace("\\|", "\\ |").replace("|", "\\|")
    return f"{fence}{padding}{cell}{padding}{fence}"


def table(headings: Sequence[str], align: str, rows: Sequence[Sequence[str]], total: int = 0) -> str:
    """As many rows as fit, and a count of the rest, of which there are more when `total` says so."""
    if not rows:
        return ""
    lines = [_line(headings), _line("---:" if side == "r" else "---" for side in align)]
    for row in rows:
        if sum(map(len, lines)) > TABLE_CHARACTERS:
            break
        lines.append(_line(row))
    unlisted = max(total, len(rows)) - (len(lines) - 2)
    return "\n".join(lines) + (f"\n\nand {unlisted:,} more" if unlisted else "")


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
