"""Decides which files of an output folder inside the site may be replaced: those that autoq wrote."""

import os
import posixpath
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from autoq.batch.discover import PAGE_SUFFIXES
from autoq.batch.ledger import Ledger, not_ours
from autoq.batch.likeness import is_other_encode
from autoq.formats import is_image_name
from autoq.hashing import sha256_of
from autoq.site.reading.images import is_variant_name
from autoq.site.reading.text import UndecodableError, decode_css, decode_html
from autoq.site.reading.undo_css import undone_stylesheet
from autoq.site.reading.undo_html import undone_page
from autoq.site.writing.output_folder import OutputFolder, leads_to
from autoq.site.writing.siblings import compressor
from autoq.storage import Location, locate


def claim(folder: OutputFolder, contents: Mapping[str, bytes | Path], *, dry_run: bool) -> None:
    """Enters the files and links in the ledger. Raises UsageError if one would replace the author's."""
    ledger, links = Ledger(folder.place), folder.link_texts()
    written = ledger.read(tidy=not dry_run)
    wanted = {path: _sha256(content) for path, content in contents.items()}
    wanted |= {path: _link_sha256(text) for path, text in links.items()}
    for path, there in folder.existing(wanted):
        is_link, recorded = os.path.islink(there.path), written.at(path)
        if (os.path.isdir(there.path) and not is_link) or (path in links and leads_to(there, links[path])):
            continue
        found = _link_sha256(os.readlink(there.path)) if is_link else there.sha256()
        if found == wanted.get(path) or found in recorded:
            continue
        if recorded or is_link or path in links or not _adds_nothing(folder, path, there, contents):
            raise not_ours(there.shown, folder.place.shown, was_written=bool(recorded))
    if not dry_run:
        ledger.add(each for each in wanted.items() if each[1] not in written.at(each[0])[-1:])


def _adds_nothing(
    folder: OutputFolder, path: str, file: Location, contents: Mapping[str, bytes | Path]
) -> bool:
    """For a file that no ledger lists, such as one of release 0.3.3."""
    files, content = folder.files, contents[path]
    if path not in files.sizes:
        return is_variant_name(path)  # the name holds the hash of its picture
    if file.sha256() == locate(files.on_disk(path)).sha256():
        return True
    if is_image_name(path):
        return is_other_encode(file.read(), content if isinstance(content, bytes) else content.read_bytes())
    stem, suffix = posixpath.splitext(path)
    if (compress := compressor(suffix)) and stem in contents:  # the file itself is judged apart
        with suppress(OSError):
            return compress(folder.place.child(stem).read()) == file.read()
    if path.lower().endswith((*PAGE_SUFFIXES, ".css")):
        with suppress(UndecodableError):
            return _unedited(path, file.read()) == _unedited(path, files.read(path))
    return False


def _unedited(path: str, data: bytes) -> bytes:
    is_page = path.lower().endswith(PAGE_SUFFIXES)
    return undone_page(decode_html(data)) if is_page else undone_stylesheet(decode_css(data))


def _sha256(content: bytes | Path) -> str:
    return sha256_of(content) if isinstance(content, bytes) else locate(content).sha256()


def _link_sha256(text: str) -> str:
    return sha256_of(b"link\0" + os.fsencode(text))
