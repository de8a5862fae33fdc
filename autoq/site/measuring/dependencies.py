"""Tells whether the files that a page's measurement rests on are still the same."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from autoq.hashing import sha256_of
from autoq.site.reading.site import Site


@dataclass(frozen=True)
class Dependencies:
    """The author's files, and any that the run has `changed`."""

    site: Site
    changed: Mapping[str, bytes | Path] = field(default_factory=dict)

    def states(self, paths: Iterable[str]) -> dict[str, str]:
        return {path: self.state(path) for path in sorted(paths)}

    def are_as(self, states: Mapping[str, str]) -> bool:
        return all(self.state(path) == state for path, state in states.items())

    def state(self, path: str) -> str:
        """Of an image only the size matters, so optimizing it does not make its pages be measured again."""
        site, content = self.site, self.changed.get(path)
        if image := site.image(path):
            return f"{image.width}x{image.height}"
        if isinstance(content, bytes):
            return sha256_of(content)
        if path in site.stylesheets:
            return sha256_of(site.stylesheets[path].source.data)
        return site.files.sha256(path) if path in site.files.sizes else "new" if content else "missing"
