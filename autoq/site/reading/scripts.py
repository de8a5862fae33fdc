"""Which images a script appears to give another `src`, judged from its text.

A `srcset` would override that `src`. The browser also watches scripts, but cannot reach all their code.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from autoq.site.reading.html_syntax import Tag

_SETS_SOURCE = re.compile(
    r"""\.src(?:set)?\s*=(?!=)
      | \[["']src["']\]\s*=(?!=)
      | \.(?:attr|prop|setAttribute)\(\s*(?:["'`]src(?:set)?["'`]\s*,|\{[^}]{0,200}\bsrc\b)""",
    re.X,
)
_LOOKUP = re.compile(
    r"""(querySelector(?:All)?|getElementById|getElementsByClassName|find|jQuery|\$)
        \(\s*["'`]([^"'`<]{1,200})["'`]""",
    re.X,
)
_PREFIXES = {"getElementById": "#", "getElementsByClassName": "."}
_VARIABLE = re.compile(r"([\w$]+)(?:\[[^\]]*\])?\s*\Z")
_STATEMENT_LENGTH = 200  # characters, as far as one lookup and its chained calls reach
_IMAGE_NAME = re.compile(r"(?i)\.(?:jpe?g|png|gif|webp|avif)\b")
_BOUND_SOURCE = re.compile(r"(?:x-bind|v-bind)?:src|ng-src|\[src\]|data-(?:lazy-)?src(?:set)?")


@dataclass(frozen=True)
class ScriptFindings:
    """What the text of some scripts gives away."""

    sets_source: bool = False
    selectors: frozenset[str] = frozenset()

    def __or__(self, other: "ScriptFindings") -> "ScriptFindings":
        return ScriptFindings(self.sets_source or other.sets_source, self.selectors | other.selectors)


def read_script(text: str) -> ScriptFindings:
    places = [match.start() for match in _SETS_SOURCE.finditer(text)]
    return ScriptFindings(bool(places), frozenset(name for at in places for name in _receivers(text, at)))


def invites_scripts(tag: Tag) -> bool:
    """Whether an <img>'s own attributes show that it will be given another picture."""
    for name, attribute in tag.attributes.items():
        if name in ("onload", "onerror") or _BOUND_SOURCE.fullmatch(name):
            return True
        if name.startswith("on") and re.search(
            r"\bthis" + r"\.(?:src\s*=(?!=)|setAttribute)", attribute.value
        ):
            return True
        # Such as `data-hover="b.png"`. A zoom's larger file goes into an element of its own.
        if name.startswith("data-") and _IMAGE_NAME.search(attribute.value) and "zoom" not in name:
            return True
    return False


def _receivers(text: str, position: int) -> Iterator[str]:
    """Selectors for what stands before `.src =`: looked up there, or where its variable was set."""
    statement = re.split(r"[;{}]", text[max(0, position - _STATEMENT_LENGTH) : position])[-1]
    if variable := _VARIABLE.search(statement):
        name = re.escape(variable[1])
        assigned = re.compile(rf"(?<![\w$]){name}\s*(?:=(?![=>])|\bof\b)([^;,\n]{{0,{_STATEMENT_LENGTH}}})")
        statement = [variable[1], *assigned.findall(text, 0, position)][-1]
        yield f"#{variable[1]}"  # an element's id or name is a global variable too
        yield f'img[name="{variable[1]}"]'
    for function, argument in _LOOKUP.findall(statement):
        selector = _PREFIXES.get(function, "") + argument
        if not selector.isalpha():  # `dialog.querySelector("img")` does not mean every image
            yield selector
