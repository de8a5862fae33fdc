"""Files whose names say that a program depends on them. Light to import."""

import re
from dataclasses import replace
from enum import Enum, auto

from autoq.formats import AUTO_FORMATS, format_of_name
from autoq.settings import Settings

# As browsers request them, and as favicon generators write them. `favicons-explained.png` is no icon.
_ICON = re.compile(r"(favicon|(apple-)?touch-icon|(apple|android|ms)-icon|android-chrome|mstile)(?![a-z])")


class NameRule(Enum):
    """What a name demands. It comes after config and flags, which are meant for a folder's other images."""

    NINE_PATCH = auto()  # Android reads its border, pixel by pixel, to know where it stretches
    ICON = auto()  # fetched under a fixed name, by programs that take few formats

    def applied_to(self, settings: Settings, path: str) -> Settings:
        # Formats that were named without `auto`, and without the file's own, ask for a conversion.
        allowed = set(settings.format)
        if allowed.issuperset(AUTO_FORMATS) or allowed & {"keep", format_of_name(path)}:
            settings = replace(settings, format=("keep",))
        if self is NameRule.NINE_PATCH:
            return settings.updated(preset="lossless", max_width=None, max_height=None, background=None)
        return settings


def rule_for(path: str) -> NameRule | None:
    name = re.split(r"[/\\]", path)[-1].lower()
    if name.endswith(".9.png"):
        return NameRule.NINE_PATCH
    return NameRule.ICON if _ICON.match(name) else None
