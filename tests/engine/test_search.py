"""The search on made-up curves."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from autoq.search.curve import Point, QualityScale, frontier, quality_range
from autoq.search.knee import chord_of, expected_knee, find_knee, survivors
from autoq.search.probing import sample_curve, solve_for_score, solve_for_size
from autoq.search.thresholds import missed_threshold
from autoq.settings import PRESETS

GOOD = PRESETS["good"]
SCALE = QualityScale(quality_range(1, 100, 0.1), typical=80)


def curve(*pairs):
    return [Point(index, size, score) for index, (size, score) in enumerate(pairs)]


def typical(hardness=1.0, power=0.6, noise=0.0, rmse=0.0):
    def measure(qualities):
        points = []
        for quality in qualities:
            loss = 20 * hardness * ((102 - quality) / 22) ** power
            score = min(100 - loss + random.Random(quality).gauss(0, noise), 100)
            points.append(Point(quality, round(1e6 / loss**0.9), score, rmse * loss))
        return points

    return measure


def test_a_straight_curve_has_no_knee():
    assert find_knee(curve(*((1000 + 100 * step, 70 + 3 * step) for step in range(6))), GOOD) is None


def test_a_flat_curve_leaves_the_smallest():
    points = curve((500, 75), (300, 75), (400, 75))
    assert find_knee(points, GOOD) is None
    assert survivors(points, GOOD) == [points[1]]


def test_the_knee_of_steps_is_the_top_of_the_large_one():
    points = curve((100, 70), (110, 70.2), (120, 82), (200, 82.1), (300, 85))
    assert find_knee(points, GOOD) is points[2]


def test_a_beaten_point_is_never_the_knee():
    points = curve((100, 70), (130, 80), (140, 74), (150, 79), (300, 85))
    assert frontier(points) == [points[0], points[1], points[4]]
    assert find_knee(points, GOOD) is points[1]


@pytest.mark.parametrize(("far_bytes", "knee_score"), [(1180, 79), (1160, 75.5)])
def test_a_point_far_from_the_usual_knee_must_stand_clear_of_the_noise(far_bytes, knee_score):
    points = curve((1000, 70), (far_bytes, 75.5), (1440, 79), (2000, 85))
    assert find_knee(points, GOOD).score == knee_score


@pytest.mark.parametrize(("far_bytes", "knee_score"), [(1230, 79), (1100, 75.25)])
def test_a_probe_goes_where_a_knee_would_be_taken(far_bytes, knee_score):
    points = curve((1000, 70), (far_bytes, 75.25), (1490, 79), (2000, 85))
    assert find_knee(points, GOOD).score == knee_score
    assert expected_knee(points, GOOD) == pytest.approx(knee_score, abs=1)


def test_one_survivor_and_none():
    points = curve((100, 50), (200, 65), (400, 71))
    assert survivors(points, GOOD) == [points[2]]
    assert survivors(points[:2], GOOD) == []
    assert find_knee(points[:2], GOOD) is None


def test_thresholds_are_named():
    assert missed_threshold(Point(1, 9, 69.99), GOOD) == "score under 70"
    assert missed_threshold(Point(1, 9, 80, 10.1), GOOD) == "RMSE over 10"
    assert missed_threshold(Point(1, 9, 80, 3, 21), GOOD) == "a region's RMSE over 20"
    assert missed_threshold(Point(1, 9, 70, 10, 20), GOOD) is None


@pytest.mark.parametrize("power", [0.6, 1, 2, 4])
def test_the_knee_agrees_with_kneed(power):
    kneed = pytest.importorskip("kneed")
    scores = np.linspace(70, 85, 31)
    sizes = (1e5 * (30 / (100 - scores)) ** power).round().astype(int)
    expected = kneed.KneeLocator(sizes, scores, curve="concave", direction="increasing", S=0).knee
    assert find_knee(curve(*zip(sizes.tolist(), scores.tolist(), strict=True)), GOOD).bytes == expected


def test_the_chord_does_not_depend_on_where_probes_fell():
    chords = [chord_of(typical()(qualities), GOOD) for qualities in ([20, 60, 80, 90, 99], [62, 70, 85, 87])]
    assert chords[0].floor_bytes == pytest.approx(chords[1].floor_bytes, rel=0.01)
    assert chords[0].ceiling_bytes == pytest.approx(chords[1].ceiling_bytes, rel=0.01)


@pytest.mark.parametrize("preset", ["low", "eco", "good", "best"])
def test_tracing_spans_the_band_in_5_to_11_probes(preset):
    band, chance = PRESETS[preset], random.Random(1)
    for _ in range(40):
        points = sample_curve(
            typical(chance.uniform(0.8, 1.6), chance.uniform(0.55, 0.8), noise=0.1), SCALE, band
        )
        assert 5 <= len({point.quality for point in points}) == len(points) <= 11
        lowest = min(points, key=lambda point: point.quality)
        assert lowest.score < band.floor + 2.6 or lowest.quality == 1
        assert max(point.score for point in points) > band.ceiling - 2.6
        assert 0.25 < (find_knee(points, band).score - band.floor) / (band.ceiling - band.floor) < 0.9


def test_tracing_finds_the_edge_of_the_rmse_limit():
    assert 9 < survivors(sample_curve(typical(rmse=0.9), SCALE, GOOD), GOOD)[0].rmse <= 10


@pytest.mark.parametrize(("hardness", "gives_up"), [(1.3, False), (2, True)])
def test_tracing_may_give_up_where_the_finest_setting_is_not_enough(hardness, gives_up):
    capped = replace(SCALE, qualities=quality_range(1, 80, 1))
    points = sample_curve(typical(hardness), capped, GOOD, may_give_up=True)
    assert len(points) == 2 if gives_up else points == sample_curve(typical(hardness), capped, GOOD)


def test_a_curve_that_stays_above_the_floor_leaves_tries_for_other_formats():
    def level(qualities):
        return [Point(quality, 7000 + round(quality), 81 + quality / 100) for quality in qualities]

    assert len(sample_curve(level, SCALE, GOOD, most=6, rescue=11)) <= 6


def test_aiming_lands_just_above_the_goal_in_few_tries():
    chance, tries = random.Random(2), []
    for _ in range(60):
        measure = typical(chance.uniform(0.7, 1.5), chance.uniform(0.45, 0.8), noise=0.05)
        points = solve_for_score(measure, SCALE, GOOD, 80, window=0.6, tries=11)
        assert 80 <= points[-1].score <= 80.6
        tries.append(len(points))
    assert np.mean(tries) <= 3.5


def test_solving_stops_at_the_ends_of_the_scale():
    assert solve_for_score(typical(hardness=9), SCALE, GOOD, 80, window=0.6, tries=11)[-1].quality == 100
    assert solve_for_score(typical(hardness=0.1), SCALE, GOOD, 80, window=0.6, tries=11)[-1].quality == 1


def test_a_plateau_just_under_the_goal_is_left_behind():
    def plateau(qualities):
        return [
            Point(q, round(100 * q), 81 if q > 93 else 79.9 - random.Random(q).random()) for q in qualities
        ]

    assert any(point.score >= 80 for point in solve_for_score(plateau, SCALE, GOOD, 80, window=0.6, tries=9))


def test_any_scores_at_all_end_the_search_within_its_budget():
    chance = random.Random(3)

    def wild(qualities):
        scores = [-300, 0, 79, 80, 100, chance.uniform(60, 100)]
        return [
            Point(q, chance.choice([1, 50, 50, 10**9]), chance.choice(scores), chance.choice([0, 40]))
            for q in qualities
        ]

    for _ in range(150):
        scale = chance.choice([SCALE, QualityScale((50,), 50), QualityScale((1, 20, 40), 1)])
        for points in (
            sample_curve(wild, scale, GOOD),
            solve_for_score(wild, scale, GOOD, 80, window=0.6, tries=11),
        ):
            assert 1 <= len({point.quality for point in points}) == len(points) <= 11
            knee = find_knee(points, GOOD)
            assert knee is None or (missed_threshold(knee, GOOD) is None and math.isfinite(knee.score))


def test_fitting_fills_the_budget():
    assert 49_000 <= solve_for_size(typical(), SCALE, 50_000, tries=11)[-1].bytes <= 50_000
