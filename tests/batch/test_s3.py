import gzip
import os
import threading
from datetime import UTC, datetime
from pathlib import Path

import pytest

from autoq import UsageError
from autoq.storage import locate
from tests.batch.helpers import cli, exit_code, jpeg, optimize, put, tree

moto_server = pytest.importorskip("moto.server")
s3fs = pytest.importorskip("s3fs")
SECRET = "dummy-secret-for-tests"


class Weather:
    """Stands before moto: gives short pages, and fails the requests that it is told to, once each."""

    def __init__(self):
        self.app = moto_server.create_backend_app("s3")
        self.failures = []
        self.pages = 0

    def __call__(self, request, respond):
        kind = "LIST" if "continuation-token" in request["QUERY_STRING"] else request["REQUEST_METHOD"]
        if kind in self.failures:
            self.failures.remove(kind)
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("503 Slow Down", [("Content-Type", "application/xml")])
            return [b"<Error><Code>SlowDown</Code></Error>"]
        self.pages += kind == "LIST"
        if "list-type" in request["QUERY_STRING"] and "max-keys" not in request["QUERY_STRING"]:
            request["QUERY_STRING"] += "&max-keys=2"
        return self.app(request, respond)


@pytest.fixture(scope="module")
def server():
    from werkzeug.serving import make_server

    running = make_server("127.0.0.1", 0, Weather(), threaded=True)
    threading.Thread(target=running.serve_forever, daemon=True).start()
    yield running
    running.shutdown()


class Bucket:
    def __init__(self, name):
        import boto3

        self.name, self.url, self.client = name, f"s3://{name}", boto3.Session().client("s3")
        self.client.create_bucket(Bucket=name)

    def put(self, key, data, **headers):
        self.client.put_object(Bucket=self.name, Key=key, Body=data, **headers)

    def get(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)

    def keys(self, prefix=""):
        listing = self.client.list_objects_v2(Bucket=self.name, Prefix=prefix, MaxKeys=1000)
        return {item["Key"].removeprefix(prefix) for item in listing.get("Contents", [])}


@pytest.fixture
def bucket(server, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    return Bucket(f"shop-{os.urandom(4).hex()}")


def test_bucket_to_bucket_with_the_cache_in_a_bucket(bucket, server, capsys):
    files = {"a.jpg": jpeg(1), "deep/b [1]*#?+%20é.jpg": jpeg(2), "bad.jpg": b"x", "site.css": b"p {}"}
    files |= {"empty.png": b"", "film.mp4": bytes(9_000_000)}
    for name, data in files.items():
        bucket.put(f"in/{name}", data)
        put(f"site/{name}", data)
    bucket.put("in/deep/", b"")
    bucket.put("inner/other.jpg", jpeg())
    server.app.failures = ["LIST", "GET", "PUT"]
    options = {"format": "webp", "copy_all": True}
    remote = {"output": f"{bucket.url}/out", "cache_dir": f"{bucket.url}/cache", **options}
    summary = optimize(f"{bucket.url}/in/", **remote).summary
    assert (summary.optimized, summary.failed, server.app.failures) == (2, 2, [])
    assert server.app.pages >= 2

    optimize("site", output="out", **options)
    assert {key: bucket.get(f"out/{key}")["Body"].read() for key in bucket.keys("out/")} == tree("out")
    assert [bucket.get(key)["ContentType"] for key in ("out/a.webp", "out/site.css")] == [
        "image/webp",
        "text/css",
    ]
    assert optimize(f"{bucket.url}/in", **remote).summary.cached == 2
    assert exit_code("cache", "clear", "--cache-dir", f"{bucket.url}/cache") == 0
    assert ("2 results" in capsys.readouterr().out, bucket.keys("cache/")) == (True, set())


def test_in_place_keeps_how_an_object_is_served(bucket):
    bucket.put("a.jpg", jpeg(), CacheControl="max-age=60", Metadata={"sku": "7"})
    done = cli("optimize", bucket.url, "--in-place", "--report", "r.json", "--report", "r.html")
    found = bucket.get("a.jpg")
    assert (done.returncode, found["CacheControl"], found["Metadata"]) == (0, "max-age=60", {"sku": "7"})
    assert found["ContentLength"] < len(jpeg())
    assert SECRET not in Path("r.json").read_text() + Path("r.html").read_text() + done.stderr


SERVED = {"CacheControl": "max-age=60", "ContentLanguage": "de", "Expires": datetime(2031, 1, 2, tzinfo=UTC)}


def headers_of(bucket, key):
    found = bucket.client.head_object(Bucket=bucket.name, Key=key)
    return {name: found[name] for name in (*SERVED, "ContentType", "ContentEncoding") if name in found}


@pytest.mark.parametrize("in_chunks", [False, True])
def test_a_copy_is_served_as_its_source_is(bucket, in_chunks):
    headers = SERVED | {"ContentType": "text/html; charset=utf-8", "ContentEncoding": "gzip"}
    bucket.put("in/about", gzip.compress(b"<p>"), **headers)
    source, target = locate(f"{bucket.url}/in/about"), locate(f"{bucket.url}/out/about")
    target.write(source.chunks() if in_chunks else source.read(), source=source)
    assert headers_of(bucket, "out/about") == headers
    assert gzip.decompress(bucket.get("out/about")["Body"].read()) == b"<p>"
    # The old object's encoding is not true of other bytes.
    target.write(b"<p>")
    assert headers_of(bucket, "out/about") == SERVED | {"ContentType": "application/octet-stream"}


def test_a_run_keeps_serving_headers_in_copies_conversions_and_in_place(bucket):
    image = SERVED | {"ContentType": "image/pjpeg", "ContentEncoding": "identity"}
    style = SERVED | {"ContentType": "text/css; charset=utf-8", "ContentEncoding": "gzip"}
    bucket.put("in/a.jpg", jpeg(), **image)
    bucket.put("in/a.css", gzip.compress(b"p {}"), **style)
    optimize(f"{bucket.url}/in", output=f"{bucket.url}/out", format="webp", copy_all=True)
    assert headers_of(bucket, "out/a.css") == style
    assert headers_of(bucket, "out/a.webp") == SERVED | {"ContentType": "image/webp"}
    assert optimize(f"{bucket.url}/in", in_place=True).summary.optimized == 1
    assert headers_of(bucket, "in/a.jpg") == image


def test_a_trailing_slash_means_a_folder(bucket, capsys):
    for key in ("a.jpg", "a.jpg/inner.jpg", "b.jpg"):
        bucket.put(key, jpeg())

    def sources(path):
        return [
            row.source.removeprefix(bucket.url) for row in optimize(bucket.url + path, dry_run=True).images
        ]

    assert (sources("/a.jpg/"), sources("/a.jpg")) == (["/a.jpg/inner.jpg"], ["/a.jpg"])
    assert exit_code("optimize", f"{bucket.url}/b.jpg/", "--dry-run", "--no-report") == 2
    assert "No such" in capsys.readouterr().err
    optimize(f"{bucket.url}/a.jpg/", output=f"{bucket.url}/b.jpg/")
    assert bucket.keys("b.jpg") == {"", "/inner.jpg"}


@pytest.mark.parametrize("to_bucket", [False, True])
def test_keys_cannot_leave_the_output(bucket, to_bucket):
    odd = ["in/../up.jpg", "in/a/../../up.jpg", "in//root.jpg", "in/..\\up.jpg"]
    for key in [*odd, "in/fine.jpg"]:
        bucket.put(key, jpeg())
    before = bucket.keys()
    summary = optimize(f"{bucket.url}/in", output=f"{bucket.url}/x/out" if to_bucket else "x/out").summary
    assert (summary.optimized, summary.failed) == (1, len(odd))
    assert (bucket.keys() - before) | set(tree(".")) == {"x/out/fine.jpg"}


def test_an_output_prefix_inside_the_input_is_not_read(bucket):
    bucket.put("a.jpg", jpeg())
    for _ in range(2):
        assert optimize(bucket.url, output=f"{bucket.url}/small").summary.images == 1


def test_a_missing_bucket_and_a_password_in_the_url_are_wrong_usage(bucket):
    with pytest.raises(UsageError, match="s3://no-such-bucket/img: No such"):
        optimize("s3://no-such-bucket/img", dry_run=True)
    with pytest.raises(UsageError, match="password") as refused:
        optimize(f"s3://key:{SECRET}@{bucket.name}", dry_run=True)
    assert SECRET not in str(refused.value)


def test_other_file_systems():
    import fsspec

    memory = fsspec.filesystem("memory")
    memory.pipe({"/autoq/in/sub/a.jpg": jpeg(), "/autoq/in/bad.jpg": b"x"})
    summary = optimize("memory://autoq/in", output="memory://autoq/out").summary
    assert (summary.optimized, memory.find("/autoq/out")) == (
        1,
        ["/autoq/out/bad.jpg", "/autoq/out/sub/a.jpg"],
    )
    memory.rm("/autoq", recursive=True)
