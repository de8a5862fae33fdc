from pathlib import Path

from autoq.plugins.copies import optimized_copies
from tests.pictures import encode, opened, photo
from tests.plugins.support import BROKEN, heavy, write


def test_namesakes_and_links_each_get_their_own_rules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = 'exclude = "raw/"\n[[rules]]\nmatch = "small/**"\nmax-width = 48\n'
    write(tmp_path, {"autoq.toml": config, "one/a.jpg": heavy(0), "two/a.jpg": heavy(1)})
    for folder in ("raw", "small"):
        (tmp_path / folder).symlink_to("one")
    sources = {folder: str(tmp_path / folder / "a.jpg") for folder in ("one", "two", "raw", "small")}
    with optimized_copies(sources.values(), True) as copies:
        made = {Path(source).parent.name: Path(copy).read_bytes() for source, copy in copies.files.items()}
    assert {folder: opened(data).width for folder, data in made.items()} == {
        "one": 96,
        "two": 96,
        "small": 48,
    }
    assert made["one"] != made["two"]
    assert copies.notes == []
    assert not any(Path(copy).exists() for copy in copies.files.values())


def test_messages_name_the_source_and_stay_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"bad\x1b[2J.jpg": BROKEN, "misnamed.jpg": encode(photo(32, 32), "PNG")}
    write(tmp_path, files)
    with optimized_copies([str(tmp_path / name) for name in files], False) as copies:
        assert [line.split(": ")[0] for line in copies.failures] == ["bad\\x1b[2J.jpg"]
        assert [line.split(": ")[0] for line in copies.notes] == ["misnamed.jpg"]
