"""`autoq tune` in the terminal."""

import json
import webbrowser
from pathlib import Path

import pytest
from PIL import Image

import autoq
from autoq.report.tune_terminal import plot
from autoq.settings import PRESETS
from tests.pictures import logo, photo
from tests.report.support import CANDIDATES


@pytest.fixture(autouse=True)
def source(tmp_path):
    photo().save(tmp_path / "a.png")


def candidates_of(run):
    return json.loads(run.out)["images"][0]["candidates"]


def test_prints_every_candidate_and_writes_only_the_page(cli):
    candidates = candidates_of(cli("tune", "a.png", "--json", "--no-report"))
    assert not Path("autoq-report").exists()
    run = cli("tune", "a.png")
    lines = run.out.splitlines()[4:]
    assert run.code == 0
    assert len({candidate["format"] for candidate in candidates}) > 1
    for number, (line, candidate) in enumerate(zip(lines, candidates, strict=False), 1):
        assert line.split()[0] == str(number)
        assert f" {candidate['rmse']:.2f} " in line
        assert f" {candidate['score']:.1f} " in line
        assert ("<- " in line) == candidate["chosen"]
        assert (candidate["rejected"] or "") in line
    assert "Why: " in run.out
    assert sorted(path.as_posix() for path in Path().rglob("*.*")) == ["a.png", "autoq-report/tune-a.html"]


def test_the_plot_puts_each_point_where_it_belongs():
    lines = [line.plain for line in plot(CANDIDATES, PRESETS["good"], columns=21)]
    assert lines[0] == "  86.0 |" + " " * 20 + "J"
    assert lines[4] == "  79.0 |     @"
    assert lines[8] == "  70.0 |" + "-" * 21 + " floor"
    assert lines[11] == "  65.0 |j"
    assert lines[13].split() == ["2.00", "kB", "6.00", "kB"]


def test_qualities_set_the_ladder(cli):
    run = cli("tune", "a.png", "--format=jpeg", "--qualities=80,40,95", "--json", "--no-report")
    assert sorted(each["quality"] for each in candidates_of(run) if not each["lossless"]) == [40, 80, 95]


def test_the_suffix_of_the_output_sets_the_format(cli):
    assert cli("tune", "a.png", "-o", "new/b.webp", "--no-report").code == 0
    assert Path("new/b.webp").read_bytes() == autoq.optimize("a.png", format="webp").data


def test_choose_writes_that_row_of_the_table_printed_without_it(cli):
    search = ["tune", "a.png", "--qualities=10,90", "--no-report"]
    candidates = candidates_of(cli(*search, "--json"))
    number, wanted = next(
        (n, each) for n, each in enumerate(candidates, 1) if each["rejected"] and each["format"] == "jpeg"
    )
    run = cli(*search, "--choose", number, "-o", "b.jpg", "--json")
    (image,) = json.loads(run.out)["images"]
    assert Path("b.jpg").stat().st_size == wanted["bytes"] == image["bytes_after"]
    assert autoq.compare("a.png", "b.jpg", metric="score").score == wanted["score"]
    assert [each["chosen"] for each in image["candidates"]].index(True) == number - 1
    assert wanted["rejected"] in run.err
    refused = cli(*search, "--choose", number, "-o", "b.webp")
    assert refused.code == 2
    assert "end the name in .jpg" in refused.err
    assert not Path("b.webp").exists()


def test_no_file_is_written_under_the_suffix_of_another_format(cli):
    logo().save("logo.png")
    run = cli("tune", "logo.png", "-o", "logo.jpg", "--no-report")
    assert run.code == 2
    assert "transparen" in run.err
    assert not Path("logo.jpg").exists()


def test_open_hands_the_page_to_the_browser(cli, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", opened.append)
    run = cli("tune", "a.png", "--format=jpeg", "--report", "my page.html", "--report", "r.json", "--open")
    assert opened == [Path("my page.html").resolve().as_uri()]
    assert "No browser was found" in run.err
    assert json.loads(Path("r.json").read_text())["summary"]["images"] == 1


@pytest.mark.parametrize(
    ("args", "code", "message"),
    [
        ("missing.png", 2, "missing.png: no such file"),
        (".", 2, "not a folder"),
        ("a.png --choose 2", 2, "needs -o"),
        ("a.png --choose 99 -o b.jpg", 2, "the table has"),
        ("a.png -o a.png", 2, "would be overwritten"),
        ("a.png -o b.html", 2, "must end in .jpg"),
        ("a.png -o b.jpg --format webp", 2, "--format leaves out"),
        ("a.png --qualities 40,high", 2, "qualities: 'high' is not a number"),
        ("a.png --open --no-report", 2, "--open needs"),
        ("empty.jpg", 1, "empty.jpg: "),
        ("pages.tif", 1, "pages.tif: there is nothing to tune"),
    ],
)
def test_what_cannot_be_done_is_explained(cli, args, code, message):
    Path("empty.jpg").touch()
    Image.new("L", (8, 8)).save("pages.tif", save_all=True, append_images=[Image.new("L", (8, 8), 255)])
    run = cli("tune", *args.split())
    assert run.code == code
    assert message in run.err
    assert not Path("autoq-report").exists()
