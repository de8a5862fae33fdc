"""What stands in the way in a site's output folder. It is all found before the first write."""

import os
import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from autoq.errors import UsageError
from autoq.site.files import SiteFiles
from autoq.storage import Location, is_within


@dataclass(frozen=True)
class OutputFolder:
    """Where a copy of the site goes."""

    files: SiteFiles
    place: Location  # with its real path

    @property
    def is_inside_site(self) -> bool:
        """By its path, or through one of the site's links."""
        root = self.files.root
        linked = (os.path.realpath(self.files.on_disk(link)) for link in self.files.links)
        homes = [root, *(folder for folder in linked if not is_within(root, folder))]
        return any(is_within(self.place.path, home) for home in homes)

    def link_texts(self) -> dict[str, str]:
        """What each of the site's links holds in the copy."""
        texts = {}
        for link in self.files.links:
            inside = self.files.real_path(link)
            if inside is None:
                texts[link] = os.path.realpath(self.files.on_disk(link))
            else:
                texts[link] = os.path.relpath(inside, posixpath.dirname(link) or ".")
        return texts

    def existing(self, paths: Mapping[str, object]) -> Iterator[tuple[str, Location]]:
        """What is there, of these paths and of the site's folders. No link is looked through."""
        real_folders = {""}
        for path in (*sorted(self.files.folders), *paths):
            there = self.place.child(path)
            if posixpath.dirname(path) in real_folders and there.exists():
                if _kind(there.path) == "folder":
                    real_folders.add(path)
                yield path, there

    def refuse_clashes(self, paths: Mapping[str, object]) -> None:
        """A file or a link may take the place of either. Nothing else makes way."""
        links, folders = self.link_texts(), set(self.files.folders)
        for path, there in self.existing({**paths, **links}):
            wanted = "folder" if path in folders else "link" if path in links else "file"
            found = _kind(there.path)
            if found == "link":
                if not self._is_way_out(there) or (path in links and leads_to(there, links[path])):
                    continue
                found = f"link to {os.readlink(there.path)}"
            elif found == wanted or (found, wanted) == ("file", "link"):
                continue
            raise UsageError(
                f"{there.shown} is a {found}, where the site has {_described(wanted, links.get(path))}; "
                "nothing was written. Move it away, or give -o another folder"
            )

    def _is_way_out(self, link: Location) -> bool:
        """It may be all that ties a store of uploads to the site, even if that is not mounted just now."""
        return not is_within(link.resolved().path, self.place.path) and not os.path.isfile(link.path)


def leads_to(link: Location, text: str) -> bool:
    """Whether it already is that link. One out of the site may be spelled in any way."""
    if not os.path.islink(link.path):
        return False
    return os.readlink(link.path) == text or link.resolved().path == text


def _kind(path: str) -> str:
    kinds = {"link": os.path.islink, "folder": os.path.isdir, "file": os.path.isfile}
    return next((kind for kind, applies in kinds.items() if applies(path)), "pipe or device")


def _described(kind: str, link_text: str | None) -> str:
    return f"a link to {link_text}" if link_text else f"a {kind}"
