"""`gs://` against a stand-in that takes and reports headers under the names that gcsfs uses."""

import gzip

import pytest

from autoq.storage import locate
from tests.batch.helpers import jpeg, optimize, put

fsspec = pytest.importorskip("fsspec")
memory = pytest.importorskip("fsspec.implementations.memory")


@pytest.fixture
def objects(monkeypatch):
    """Each object's headers, by its path."""
    headers = {}

    class FakeGcs(memory.MemoryFileSystem):
        protocol, cachable, store, pseudo_dirs = "gs", False, {}, [""]

        @classmethod
        def _strip_protocol(cls, path):
            return super()._strip_protocol(path.removeprefix("gs://"))

        def pipe_file(self, path, value, content_type=None, metadata=None, fixed_key_metadata=None):
            super().pipe_file(path, value)
            fixed = (fixed_key_metadata or {}).items()
            headers[path] = {key[0] + key.title().replace("_", "")[1:]: text for key, text in fixed}
            headers[path]["contentType"] = content_type

        def info(self, path, **options):
            return super().info(path, **options) | headers.get(path, {})

    monkeypatch.setattr("fsspec.core.get_filesystem_class", {"gs": FakeGcs}.__getitem__)
    monkeypatch.setattr("fsspec.core.filesystem", lambda _, **options: FakeGcs(**options))
    return headers


def test_outputs_and_copies_get_a_content_type(objects):
    put("site/a.jpg", jpeg())
    put("site/site.css", "p {}")
    optimize("site", output="gs://shop/out", format="webp", copy_all=True)
    assert objects == {
        "/shop/out/a.webp": {"contentType": "image/webp"},
        "/shop/out/site.css": {"contentType": "text/css"},
    }


@pytest.mark.parametrize("arrives_packed", [True, False])
def test_an_encoding_is_kept_only_while_the_bytes_are_in_it(objects, arrives_packed):
    source = locate("gs://shop/in/a.js")
    source.write(gzip.compress(b"go()") if arrives_packed else b"go()")
    served = {"contentType": "text/x-script", "cacheControl": "no-cache"}
    objects[source.path] = served | {"contentEncoding": "gzip"}
    locate("gs://shop/out/a.js").write(source.chunks(), source=source)
    assert objects["/shop/out/a.js"] == (objects[source.path] if arrives_packed else served)
