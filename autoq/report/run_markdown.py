"""A run as Markdown that fits a pull request comment."""

from autoq.batch.records import Summary
from autoq.report.digest import ROW_HEADINGS, Digest, counts_sentence, row_cells, savings_sentence
from autoq.report.markdown import code, table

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
    rows = [[code(row.source), code(row.reason)] for row in digest.failures]
    return table(["Failed", "Cause"], "ll", rows, summary.failed)


def _notes(digest: Digest) -> str:
    rows = []
    for note, group in digest.notes.items():
        others = group.count - len(group.sources)
        names = ", ".join(map(code, group.sources)) + (f" and {others:,} more" if others else "")
        rows.append([names, code(note)])
    return table(["Images", "Note"], "ll", rows, len(rows) + digest.unlisted_notes)


def _images(summary: Summary, digest: Digest) -> str:
    rows = [[code(row.output or row.source), *row_cells(row)] for row in digest.largest_savings()]
    listed = table(["Image", *ROW_HEADINGS], "llrrrrr", rows, summary.images - summary.failed)
    if len(rows) <= UNFOLDED_ROWS:
        return listed
    return f"<details><summary>Largest savings</summary>\n\n{listed}\n\n</details>"
