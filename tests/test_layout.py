import ast
import graphlib
from pathlib import Path

import autoq
from autoq.codecs.registry import codec_for
from autoq.formats import FORMATS, WRITABLE_FORMATS
from autoq.image.containers import CONTAINERS

PACKAGE = Path(autoq.__file__).parent


def test_no_files_import_each_other():
    """Imports inside functions and for type checking count too."""
    files = {
        ".".join(("autoq", *path.relative_to(PACKAGE).with_suffix("").parts)): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {}
    for name, path in files.items():
        imports = [
            node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        ]
        graph[name] = {
            each
            for node in imports
            for each in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(files)


def test_a_writable_format_has_a_codec_a_container_and_a_bit_of_its_own():
    assert [codec_for(name).format for name in WRITABLE_FORMATS] == list(CONTAINERS)
    bits = [FORMATS[name].marker_bit for name in WRITABLE_FORMATS]
    assert sum(bits).bit_count() == len(bits)
