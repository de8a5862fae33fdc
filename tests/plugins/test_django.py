import hashlib
import json
import sys

import pytest

from autoq.report.words import change, size
from tests.plugins.support import BROKEN, RENAMING_CONFIG, contents, heavy, is_optimized, run, write

pytest.importorskip("django")

PLAIN = "autoq.plugins.django.AutoqStaticFilesStorage"
MANIFEST = "autoq.plugins.django.AutoqManifestStaticFilesStorage"
# Like a bucket's, this storage has no paths.
PATHLESS_STORAGE = """
from django.contrib.staticfiles.storage import ManifestFilesMixin
from django.core.files.storage import FileSystemStorage, Storage
from autoq.plugins.django import AutoqMixin

class Bucket(Storage):
    disk = FileSystemStorage("collected", "/static/")
    _open, _save, delete = disk._open, disk._save, disk.delete
    exists, size, url = disk.exists, disk.size, disk.url

class Static(AutoqMixin, ManifestFilesMixin, Bucket):
    pass
"""


@pytest.fixture
def project(tmp_path):
    write(tmp_path, {"assets/img/a.jpg": heavy(), "assets/site.css": "p { background: url(img/a.jpg) }"})
    return tmp_path


def django(project, backend, *words, status=0, **options):
    settings = {
        "INSTALLED_APPS": ["django.contrib.staticfiles"],
        "STATIC_URL": "/static/",
        "STATIC_ROOT": "collected",
        "STATICFILES_DIRS": ["assets", ("again", "assets/img")],
        "STORAGES": {"staticfiles": {"BACKEND": backend, "OPTIONS": options}},
    }
    write(project, {"settings.py": "".join(f"{name} = {value!r}\n" for name, value in settings.items())})
    return run(project, sys.executable, "-B", *words, status=status, DJANGO_SETTINGS_MODULE="settings")


def collect(project, backend, *flags, **options):
    return django(project, backend, "-m", "django", "collectstatic", "--noinput", *flags, **options)


def hashed_image(project):
    """The bytes behind the manifest's name for the image, once the name and the link to it are checked."""
    collected = contents(project / "collected")
    names = json.loads(collected["staticfiles.json"])["paths"]
    data = collected[names["img/a.jpg"]]
    assert names["img/a.jpg"] == f"img/a.{hashlib.md5(data).hexdigest()[:12]}.jpg"
    assert names["img/a.jpg"].encode() in collected[names["site.css"]]
    assert collected["img/a.jpg"] == data
    return data


def test_plain_storage_keeps_names_and_sources_and_warns(project):
    config = RENAMING_CONFIG + 'exclude = "assets/raw/"'
    write(project, {"autoq.toml": config, "assets/raw/a.jpg": heavy(), "assets/bad.jpg": BROKEN})
    sources = contents(project / "assets")
    log = collect(project, PLAIN)
    collected = contents(project / "collected")
    assert set(collected) == {*sources, "again/a.jpg"}
    assert is_optimized(collected["img/a.jpg"])
    assert is_optimized(collected["again/a.jpg"])
    assert (collected["raw/a.jpg"], collected["bad.jpg"]) == (heavy(), BROKEN)
    assert "autoq: assets/bad.jpg: " in log
    assert contents(project / "assets") == sources


def test_collectstatic_says_what_it_saved_as_far_as_its_verbosity_asks(project):
    def said(*flags):
        return [line for line in collect(project, PLAIN, *flags).splitlines() if line.startswith("autoq:")]

    assert collect(project, PLAIN, "--verbosity=0") == ""
    before, after = len(heavy()), (project / "collected/img/a.jpg").stat().st_size
    saving = f"{size(before)} to {size(after)} ({change(before, after)})."
    total = f"autoq: 1 image: 1 optimized (1 from the cache). {saving}"
    assert said() == [total]
    assert said("--verbosity=2") == [f"autoq: assets/img/a.jpg: {saving}", total]
    assert said("--dry-run") == []


def test_call_command_gets_the_totals_in_its_own_stream(project):
    script = (
        "import io, django; from django.core.management import call_command; django.setup(); "
        "call_command('collectstatic', interactive=False, stdout=(out := io.StringIO())); "
        "print('autoq: 1 image: 1 optimized.' in out.getvalue())"
    )
    assert django(project, MANIFEST, "-c", script) == "True\n"


def test_manifest_names_follow_the_optimized_bytes(project):
    collect(project, MANIFEST)
    first = hashed_image(project)
    assert is_optimized(first)
    written = (project / "collected/img/a.jpg").stat().st_mtime_ns
    collect(project, MANIFEST)
    assert hashed_image(project) == first
    assert (project / "collected/img/a.jpg").stat().st_mtime_ns == written
    write(project, {"autoq.toml": 'preset = "low"', "off.toml": 'exclude = "*"'})
    collect(project, MANIFEST)
    assert len(hashed_image(project)) < len(first)
    collect(project, MANIFEST, config="off.toml")
    assert hashed_image(project) == heavy()


def test_links_are_replaced_and_never_written_through(project):
    sources = contents(project / "assets")
    for _ in range(2):
        collect(project, MANIFEST, "--link")
        assert is_optimized(hashed_image(project))
        assert (project / "collected/site.css").is_symlink()
        assert contents(project / "assets") == sources


def test_a_collected_folder_that_is_the_source_folder_is_left_alone(project):
    (project / "collected").mkdir()
    (project / "collected/img").symlink_to("../assets/img")
    collect(project, PLAIN)
    assert (project / "assets/img/a.jpg").read_bytes() == heavy()


def test_the_mixin_suits_a_storage_without_paths(project):
    write(project, {"buckets.py": PATHLESS_STORAGE})
    collect(project, "buckets.Static")
    assert is_optimized(hashed_image(project))


def test_a_dry_run_writes_nothing(project):
    collect(project, MANIFEST, "--dry-run")
    assert not (project / "collected").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"strict": True}, "assets/bad.jpg"), ({"config": "typo.toml"}, "did you mean 'preset'")],
)
def test_what_stops_collectstatic(project, options, message):
    write(project, {"assets/bad.jpg": BROKEN, "typo.toml": 'prest = "best"'})
    log = collect(project, MANIFEST, status=1, **options)
    assert message in log
    assert "Traceback" not in log


def test_a_web_process_loads_no_engine(project):
    script = (
        "import sys; from django.contrib.staticfiles.storage import staticfiles_storage as storage; "
        "print(storage.url('img/a.jpg'), {'numpy', 'autoq.batch'} & set(sys.modules))"
    )
    assert django(project, PLAIN, "-c", script) == "/static/img/a.jpg set()\n"
