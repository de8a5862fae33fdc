"""The manifest: from each source to its outputs, with a ready HTML snippet."""

import html
import json
import os
from collections.abc import Sequence
from typing import Any, BinaryIO
from urllib.parse import quote

from autoq.batch.records import ImageReport
from autoq.formats import FORMATS

MANIFEST_VERSION = 1


class ManifestWriter:
    """Streams to a file, so that memory stays flat."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._separator = ""
        file.write(f'{{"version": {MANIFEST_VERSION}, "images": {{'.encode())

    def add(self, rows: Sequence[ImageReport], folder: str) -> None:
        """One source's rows. `folder` leads from the top of the output to them."""
        outputs = [
            _described(row, row.output, folder) for row in rows if row.output and row.status != "failed"
        ]
        if outputs:
            entry = json.dumps({"outputs": outputs, "html": snippet(outputs)})
            self._file.write(f"{self._separator}\n{json.dumps(rows[0].source)}: {entry}".encode())
            self._separator = ","

    def finish(self) -> None:
        self._file.write(b"\n}}\n")


def snippet(outputs: Sequence[dict[str, Any]]) -> str:
    """A <picture> where formats overlap in width; otherwise one <img>, whose widths may differ in format."""
    ordered = sorted(outputs, key=lambda output: output["width"] or 0)
    if len({output["width"] for output in ordered}) == len(ordered):
        return _img(ordered)
    formats = sorted({output["format"] for output in ordered}, key=lambda name: FORMATS[name].preference)
    fallback = next((name for name in formats if FORMATS[name].in_every_browser), formats[-1])
    sets = {name: [output for output in ordered if output["format"] == name] for name in formats}
    sources = [
        _tag("source", type=FORMATS[name].media_type, **_srcset(sets[name]))
        for name in formats[: formats.index(fallback)]
    ]
    return f"<picture>{''.join(sources)}{_img(sets[fallback])}</picture>"


def _described(row: ImageReport, path: str, folder: str) -> dict[str, Any]:
    url = quote(os.fsencode(folder + os.path.basename(path)))
    size = {"width": row.width, "height": row.height, "bytes": row.bytes_after}
    return {"path": path, "url": url, "format": row.format, **size}


def _img(outputs: Sequence[dict[str, Any]]) -> str:
    widest = outputs[-1]
    choices = _srcset(outputs) if len(_worth_offering(outputs)) > 1 else {}
    return _tag("img", src=widest["url"], **choices, width=widest["width"], height=widest["height"], alt="")


def _worth_offering(outputs: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Shrinking blends a screenshot's few colours into many, so a narrower file can be the heavier one."""
    return [
        output
        for index, output in enumerate(outputs)
        if all(output["bytes"] < wider["bytes"] for wider in outputs[index + 1 :])
    ]


def _srcset(outputs: Sequence[dict[str, Any]]) -> dict[str, str]:
    outputs = _worth_offering(outputs)
    if len(outputs) == 1:
        return {"srcset": outputs[0]["url"]}
    return {
        "srcset": ", ".join(f"{output['url']} {output['width']}w" for output in outputs),
        "sizes": "100vw",
    }


def _tag(name: str, /, **attributes: object) -> str:
    pairs = (f'{key}="{html.escape(str(value))}"' for key, value in attributes.items() if value is not None)
    return f"<{name} {' '.join(pairs)}>"
