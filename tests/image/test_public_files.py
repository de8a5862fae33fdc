"""The public test files of each format, and a collection of awkward ones, where AUTOQ_TEST_DATA has them."""

import csv

import numpy as np
import pytest

import autoq
from autoq.formats import format_of_suffix
from autoq.image.read import read_picture
from tests.pictures import measured


@pytest.mark.parametrize("folder", ["pngsuite", "exif-orientation", "image-rs", "mozjpeg"])
def test_every_valid_file_works(shared_data, folder):
    paths = [path for path in (shared_data / "formats" / folder).iterdir() if format_of_suffix(path.suffix)]
    assert paths
    for path in paths:
        if folder == "pngsuite" and path.name.startswith("x"):
            with pytest.raises(autoq.ImageError):
                autoq.optimize(path)
            continue
        result = autoq.optimize(path, format="auto", target=75, effort="fast")
        exact = autoq.optimize(path, preset="lossless", effort="fast")
        assert result.score >= 75, path.name
        if exact.status == "optimized":
            before, after = read_picture(path.read_bytes()), read_picture(exact.data)
            assert np.array_equal(before.pixels, after.pixels), path.name
            assert before.space == after.space, path.name


def test_awkward_files_get_their_expected_status(shared_data):
    with open(shared_data / "awkward" / "expected.csv", newline="", encoding="utf-8") as file:
        expected = {row["file"]: row["status"] for row in csv.DictReader(file)}
    # The list is older than the search of animations; tests/animation checks that they still play.
    expected |= {name: "any" for name in expected if name.startswith("animated/")}
    for name, wanted in expected.items():
        try:
            status = autoq.optimize(shared_data / "awkward" / name, effort="fast").status
        except autoq.ImageError:
            status = "failed"
        assert status == wanted or (wanted == "any" and status != "failed"), name


@pytest.mark.parametrize("format", ["keep", "jpeg", "webp"])
def test_awkward_content_is_not_damaged(shared_data, format):
    def optimized(name):
        data = (shared_data / "awkward" / "content" / name).read_bytes()
        return data, autoq.optimize(data, format=format).data

    assert measured(*optimized("red-on-blue.png")).rmse <= 10
    assert measured(*optimized("photo-with-caption.png")).worst_tile_rmse <= 20
    assert measured(*optimized("solid.png")).rmse <= 1
    subjects = [
        read_picture(data).cropped(416, 416, 192, 192).to_pil() for data in optimized("product-on-white.png")
    ]
    assert autoq.compare(*subjects).ssimulacra2 >= 67
