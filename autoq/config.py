"""Config files, and the layers that decide an image's options: config, rules by glob, flags, its name."""

import codecs
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from autoq.errors import UsageError
from autoq.name_rules import rule_for
from autoq.settings import (
    OPTION_NAMES,
    Settings,
    parse_count,
    parse_flag,
    parse_percent,
    parse_size,
    suggestion,
)
from autoq.storage import Location


class Globs:
    """Patterns in gitignore syntax. Letter case and the kind of slash do not matter, as on Windows."""

    def __init__(self, value: object = ()) -> None:
        patterns = [value] if isinstance(value, str) else value
        if not isinstance(patterns, list | tuple) or not all(isinstance(item, str) for item in patterns):
            raise UsageError(f"{value!r} is not a glob or a list of globs")
        self._spec = None
        if patterns:
            from pathspec import GitIgnoreSpec

            # In "img\\thumbs" written with one backslash, TOML has read a tab.
            slashes = str.maketrans({"\\": "/", "\t": "/t", "\n": "/n", "\r": "/r", "\b": "/b", "\f": "/f"})
            lines = [re.sub(r"^(!?)\./", r"\1/", folded(item.translate(slashes))) for item in patterns]
            try:
                self._spec = GitIgnoreSpec.from_lines(lines)
            except (ValueError, re.error):
                raise UsageError(f"{value!r} is not in gitignore syntax") from None

    def __bool__(self) -> bool:
        return self._spec is not None

    def match(self, path: str) -> bool:
        return self._spec is not None and self._spec.match_file(folded(path))


def folded(name: str) -> str:
    """A spelling shared by all the names that some disk takes for the same one."""
    if name.isascii():
        return name.lower()
    import unicodedata

    return unicodedata.normalize("NFC", name).casefold()


@dataclass(frozen=True)
class Recipe:
    """What is made of one source: the settings of each search, and which variants."""

    settings: Settings = field(default_factory=Settings)
    widths: tuple[int, ...] = ()
    each_format: bool = False
    # For a site, which lists the formats and density of each width, and has found the picture's knee before.
    variants: tuple[tuple[int, tuple[str, ...], float], ...] = ()
    knee: float | None = None

    def updated(self, options: Mapping[str, object]) -> Self:
        own = parse_options({key: options[key] for key in _VARIANT_PARSERS if key in options})
        others = {key: value for key, value in options.items() if key not in own}
        return replace(self, settings=self.settings.updated(**others), **own)

    def as_json(self) -> dict[str, Any]:
        return self.settings.as_json() | {"widths": list(self.widths), "each_format": self.each_format}


@dataclass(frozen=True)
class Rule:
    """Options for the images that match a glob."""

    match: Globs
    options: Mapping[str, object]


@dataclass(frozen=True)
class Config:
    """A checked config file; the default one is empty."""

    file: Path | None = None
    image_options: Mapping[str, object] = field(default_factory=dict)
    run_options: Mapping[str, Any] = field(default_factory=dict)  # parsed
    rules: tuple[Rule, ...] = ()

    def path_of(self, location: Location) -> str | None:
        """A path as globs see it, from the config file's folder; None when it lies elsewhere."""
        return location.relative_to(str(self.file.parent)) if self.file else None


class Recipes:
    """The recipe for each path."""

    def __init__(self, config: Config, flags: Mapping[str, object], defaults: Settings | None = None) -> None:
        self.config = config
        self._flags = flags
        self._configured = Recipe(defaults or Settings()).updated(config.image_options)
        self.general = self._configured.updated(flags)
        self._by_rules: dict[tuple[int, ...], Recipe] = {(): self.general}
        self._by_name: dict[Recipe, Recipe] = {}  # equal recipes are one object, as those above are

    def for_path(self, path: str) -> Recipe:
        recipe = self._configured_for(path)
        if rule := rule_for(path):
            settings = rule.applied_to(recipe.settings, path)
            # It has no widths, which would take it from its name.
            recipe = Recipe(settings, each_format=recipe.each_format and len(settings.format) > 1)
            return self._by_name.setdefault(recipe, recipe)
        return recipe

    def _configured_for(self, path: str) -> Recipe:
        matched = tuple(index for index, rule in enumerate(self.config.rules) if rule.match.match(path))
        if matched not in self._by_rules:
            recipe = self._configured
            with _blaming(f"{self.config.file}: the rules for {path}"):
                for index in matched:
                    recipe = recipe.updated(self.config.rules[index].options)
                self._by_rules[matched] = recipe.updated(self._flags)
        return self._by_rules[matched]


def load_config(choice: str | os.PathLike[str] | bool | None = True) -> Config:
    """The named config file; for True or None, the nearest upward from here; for False, none."""
    if choice is False:
        return Config()
    if choice is not True and choice is not None:
        file = Path(choice)
        with _blaming(str(file)):
            table = _read_table(file)
            if table is None:
                raise UsageError("has no [tool.autoq] table")
            return _checked(file.absolute(), table)
    for folder in [Path.cwd(), *Path.cwd().parents]:
        for file in (folder / "autoq.toml", folder / "pyproject.toml"):
            with _blaming(str(file)):
                if os.path.isfile(file) and (table := _read_table(file)) is not None:
                    return _checked(file, table)
    return Config()


def split_options(options: Mapping[str, object]) -> tuple[dict[str, object], dict[str, Any]]:
    """The options for each image as given, and those for the whole run, parsed."""
    spelled = _respelled(options, (*IMAGE_KEYS, *RUN_KEYS))
    image_options = {key: value for key, value in spelled.items() if key in IMAGE_KEYS}
    run_options = {key: value for key, value in spelled.items() if key in RUN_KEYS and value is not None}
    return image_options, parse_options(run_options)


def parse_options(options: Mapping[str, object]) -> dict[str, Any]:
    parsed = {}
    for key, value in options.items():
        with _blaming(key.replace("_", "-")):
            parsed[key] = (_VARIANT_PARSERS | _RUN_PARSERS)[key](value)
    return parsed


def _respelled(options: Mapping[str, object], known: Iterable[str]) -> dict[str, object]:
    """Keys as Python spells them. As with the flags, `no-cache = true` is `cache = false`."""
    spelled = {}
    for typed, value in options.items():
        key = typed.strip().lower().replace("-", "_")
        if key.startswith("no_") and key[3:] in known and isinstance(value, bool):
            key, value = key[3:], not value
        if key in (*IMAGE_KEYS, *RUN_KEYS) and key not in known:
            raise UsageError(f"{typed!r} holds for the whole run, so it belongs above the rules")
        if key in _FLAG_ONLY_KEYS:
            raise UsageError(f"{typed!r} can only be given on the command line")
        if key not in known:
            names = known if "_" in typed else [name.replace("_", "-") for name in known]
            raise UsageError(f"unknown option {typed!r}{suggestion(typed.lower(), names)}")
        if key in spelled:
            raise UsageError(f"{typed!r} is given twice")
        spelled[key] = value
    return spelled


def _checked(file: Path, table: dict[str, Any]) -> Config:
    top: dict[str, Any] = _respelled(table, (*IMAGE_KEYS, *RUN_KEYS, "rules"))
    tables = top.pop("rules", [])
    if not isinstance(tables, list) or not all(isinstance(item, dict) for item in tables):
        raise UsageError("rules: start each rule with [[rules]], or [[tool.autoq.rules]] in pyproject.toml")
    image_options, run_options = split_options(top)
    if "://" not in run_options.get("cache_dir", "://"):
        run_options["cache_dir"] = str(file.parent / run_options["cache_dir"].replace("\\", "/"))
    general = Recipe().updated(image_options)
    rules = []
    for number, rule in enumerate(tables, 1):
        with _blaming(f"rule {number}"):
            options = _respelled(rule, (*IMAGE_KEYS, "match"))
            if not options.get("match"):
                raise UsageError('needs a glob, such as match = "photos/**"')
            with _blaming("match"):
                rules.append(Rule(Globs(options.pop("match")), options))
            general.updated(options)
    return Config(file, image_options, run_options, tuple(rules))


def _read_table(file: Path) -> dict[str, Any] | None:
    """autoq's table in a TOML file; None for a pyproject.toml that has none."""
    try:
        data = file.read_bytes()
    except OSError as error:
        raise UsageError(error.strerror) from None
    shared = file.name.lower() == "pyproject.toml"
    # The faults of a pyproject.toml that does not configure autoq are none of its business.
    if shared and not re.search(rb"(?m)^[^#=\n]*\bautoq\b[^\n]*[\]=]", data.replace(b"\0", b"")):
        return None
    document = _parse_toml(_decode(data))
    tool = document.get("tool")
    table = tool.get("autoq") if isinstance(tool, dict) else None
    if table is not None and not isinstance(table, dict):
        raise UsageError("tool.autoq is not a table")
    if not shared and (table is None or len(document) > 1):
        table = document
    # A legacy code page does no harm in a comment, but a glob in one would match nothing.
    if undecoded := re.search("[^']*\ufffd[^']*", str(table)):
        raise UsageError(f"{undecoded[0]!r} is not UTF-8 or UTF-16; save the file as UTF-8")
    return table


def _decode(data: bytes) -> str:
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    return re.sub(r"\r+\n?", "\n", data.decode(encoding, "replace"))


def _parse_toml(text: str) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # A Windows path between double quotes is not TOML, but what it means is plain.
        try:
            return tomllib.loads(re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", text))
        except tomllib.TOMLDecodeError:
            place = re.search(r"at line ([0-9]+)", str(error))
            line = text.split("\n")[int(place[1]) - 1 if place else -1]
            raise UsageError(f"not valid TOML: {error}: {line[:80]!r}") from None


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{place}: {error}") from None


def _parse_widths(value: object) -> tuple[int, ...]:
    if value is None or str(value).strip().lower() == "none":
        return ()
    words = value if isinstance(value, Iterable) and not isinstance(value, str) else str(value).split(",")
    return tuple(sorted({parse_count(word) for word in words}))


def _parse_folder(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise UsageError(f"{value!r} is not a folder")
    return os.path.expanduser(value)


_VARIANT_PARSERS: dict[str, Callable[[object], object]] = {"widths": _parse_widths, "each_format": parse_flag}
_RUN_PARSERS: dict[str, Callable[[object], object]] = {
    "exclude": Globs,
    "jobs": parse_count,
    "cache": parse_flag,
    "cache_dir": _parse_folder,
    "cache_size": parse_size,
    "copy_all": parse_flag,
    "preserve_times": parse_flag,
    "tolerance": parse_percent,
    "tolerance_bytes": lambda value: 0 if str(value) == "0" else parse_size(value),
}
IMAGE_KEYS = (*OPTION_NAMES, *_VARIANT_PARSERS)
RUN_KEYS = tuple(_RUN_PARSERS)
# A file that happens to lie in a parent folder must not decide where images go, or who runs the work.
_FLAG_ONLY_KEYS = ("output", "in_place", "dry_run", "report", "no_report", "manifest", "scheduler", "quiet")
