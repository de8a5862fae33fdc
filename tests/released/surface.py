"""What programs may rely on, read from the installed autoq. `python surface.py` prints it for a release."""

import dataclasses
import inspect
import json
import re
import typing
from importlib import metadata

import typer

import autoq
from autoq.batch.api import BatchOptions
from autoq.cli import build_app
from autoq.plugins import django, mkdocs
from autoq.settings import Options


def flags(command, path="autoq"):
    for parameter in command.params:
        kind = "switch" if getattr(parameter, "is_flag", False) else parameter.param_type_name
        yield from (f"{kind} {path} {name}" for name in (*parameter.opts, *parameter.secondary_opts))
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def python_names():
    for name in autoq.__all__:
        value = getattr(autoq, name)
        yield f"export {name}"
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"base {name} {base.__name__}" for base in value.__mro__)
            continue
        if dataclasses.is_dataclass(value):
            yield from (f"attribute {name}.{each}" for each in dir(value) if not each.startswith("_"))
        for index, parameter in enumerate(inspect.signature(value).parameters.values()):
            place = "keyword" if parameter.kind >= parameter.KEYWORD_ONLY else index
            default = re.sub(r"\(.+\)", "()", repr(parameter.default))
            yield f"parameter {name} {place} {parameter.name}" + f"={default}" * (
                parameter.default is not parameter.empty
            )
    yield from (f"option optimize {name}" for name in typing.get_type_hints(Options))
    yield from (f"option optimize_paths {name}" for name in typing.get_type_hints(BatchOptions))
    yield from (f"export django {name}" for name in django.__all__)
    yield from (f"option mkdocs {name}" for name in mkdocs.AutoqConfig())


def packaging():
    installed = metadata.distribution("autoq")
    yield from (f"entry {each.group} {each.name} {each.value}" for each in installed.entry_points)
    yield from (f"extra {name}" for name in installed.metadata.get_all("Provides-Extra"))


def surface():
    return sorted({*flags(typer.main.get_command(build_app())), *python_names(), *packaging()})


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
