"""Measures one curve, sets the goal at its knee, and solves each mode for that goal."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from autoq.curve.density import at_density
from autoq.curve.goal import Goal
from autoq.curve.knee import fit
from autoq.curve.points import log_distortion, score_at
from autoq.curve.solve import PROBES
from autoq.formats import FORMATS
from autoq.image.mosaic import Mosaic
from autoq.pipeline.estimate import graphics_could_win
from autoq.pipeline.evaluate import EncodedCandidate, Evaluator
from autoq.pipeline.evaluate_animation import AnimationEvaluator
from autoq.pipeline.lossless import unchanged_source
from autoq.pipeline.plan import EncodePlan
from autoq.pipeline.select import best_lossy, bytes_to_beat
from autoq.pipeline.trial import Trial
from autoq.results import Chord
from autoq.threads import Threads

# By effort: the most lossy candidates, and the window above a target, which at 0.025 is half a point at 80.
_EFFORTS = {"fast": (11, 0.05), "normal": (11, 0.025), "max": (40, 0.012)}
_KNEE_LEEWAY = 3  # windows to either side: a curve is nearly straight at its knee


@dataclass(frozen=True)
class Precedent:
    """What a picture's earlier searches settled, for its next size or format."""

    knee: float | None = None
    offsets: Mapping[Hashable, float] = field(default_factory=dict)  # each trial's latest


@dataclass(frozen=True)
class Found:
    """What a search measured, and what for."""

    candidates: tuple[EncodedCandidate, ...]
    goal: Goal
    precedent: Precedent
    chord: Chord | None = None  # of the curve, if this search measured one


def search(plan: EncodePlan, precedent: Precedent, threads: Threads) -> Found:
    settings, trials = plan.settings, _trials(plan, threads)
    curve = (
        _measure_curve(plan, trials) if plan.qualities or (settings.seeks_knee and not precedent.knee) else []
    )
    knee, chord = _knee_of(curve, plan) if curve and settings.seeks_knee else (precedent.knee, None)
    goal = _goal(plan, knee)
    source = [unchanged_source(plan)] if plan.source_competes else []

    def candidates() -> list[EncodedCandidate]:
        return source + [candidate for trial in trials for candidate in trial.candidates]

    def solve(trial: Trial, share: float) -> None:
        left = _EFFORTS[settings.effort][0] - len(candidates()) + len(source)
        rivals = [each for each in candidates() if each not in trial.candidates]
        rival_bytes = (
            math.inf if plan.show_all and not trial.candidates else bytes_to_beat(plan, rivals, goal)
        )
        trial.solve(goal, math.ceil(share * left), rival_bytes, precedent.offsets.get(trial.key))

    if not plan.qualities:
        # Each mode may take half the tries that are left, and the one in the lead the rest.
        for trial in sorted(trials, key=lambda trial: _solving_order(plan, trial)):
            if _is_worth_solving(plan, trial, candidates(), goal):
                solve(trial, 1 / 2)
        lead = best_lossy(plan, candidates(), goal)
        for trial in trials:
            if trial.candidates and (lead is None or lead in trial.candidates):
                solve(trial, 1)
    offsets = {trial.key: trial.offset(goal) for trial in trials if trial.candidates}
    return Found(tuple(candidates()), goal, Precedent(knee, {**precedent.offsets, **offsets}), chord)


def _trials(plan: EncodePlan, threads: Threads) -> list[Trial]:
    """The modes that suit the picture first, and of those the quickest."""
    evaluator = (
        AnimationEvaluator(plan.picture, plan.animation, plan.settings.band, threads)
        if plan.animation
        else Evaluator(plan.picture, threads)
    )
    mosaic = None if plan.show_all or plan.settings.effort == "max" else Mosaic.of(plan.picture)
    trials = [
        Trial(codec, mode, plan.task(codec.format), evaluator, mosaic) for codec, mode in plan.lossy_modes
    ]
    trials.sort(key=lambda trial: trial.mode.for_graphics != plan.picture.is_graphic)
    return [*trials, *_at_full_chroma(trials)]


def _at_full_chroma(trials: Sequence[Trial]) -> Iterator[Trial]:
    for trial in trials:
        if trial.mode.may_subsample and trial.task.settings.subsampling == "auto":
            task = replace(trial.task, settings=replace(trial.task.settings, subsampling="4:4:4"))
            yield replace(trial, task=task, is_at_full_chroma=True, candidates=[])


def _measure_curve(plan: EncodePlan, trials: Sequence[Trial]) -> list[EncodedCandidate]:
    if plan.qualities:
        listed = [each for each in trials if each.mode is each.codec.modes[0] and not each.is_at_full_chroma]
        for trial in listed:
            trial.measure(plan.qualities)
        return listed[0].candidates if listed else []
    # A picture of few colours has hardly any palettes to choose from.
    for trial in trials:
        if len(trial.scale.qualities) >= PROBES:
            trial.probe()
            return trial.candidates
    return []


def _knee_of(points: Sequence[EncodedCandidate], plan: EncodePlan) -> tuple[float, Chord]:
    curve, band = fit(points), plan.settings.band
    start, end = (
        (round(curve.bytes_at(score)) + points[0].metadata_bytes, score)
        for score in (band.floor, band.ceiling)
    )
    return round(curve.knee(band), 2), Chord(points[0].format, start, end)


def _goal(plan: EncodePlan, knee: float | None) -> Goal:
    settings = plan.settings
    band, window = settings.band, _EFFORTS[settings.effort][1]
    if not settings.seeks_knee:
        return Goal(band, 100 if settings.target is None else settings.target, window, plan.max_bytes)
    leeway = _KNEE_LEEWAY * window
    aim = log_distortion(max(at_density(knee or band.usual_pick, settings.density), band.floor))
    worst = min(aim + leeway, log_distortion(band.floor))
    return Goal(band, score_at(worst), worst - aim + leeway, plan.max_bytes, round(score_at(aim), 2))


def _solving_order(plan: EncodePlan, trial: Trial) -> tuple[bool, bool, bool, float]:
    """Likely winners first, since a good rival lets the others give up after one try, or none."""
    format = FORMATS[trial.codec.format]
    # AVIF's lossless alpha is slow, and often so large that it loses.
    place = format.search_order if plan.picture.has_alpha else format.preference
    return _is_second_resort(plan, trial), bool(trial.candidates), not trial.mode.for_graphics, place


def _is_second_resort(plan: EncodePlan, trial: Trial) -> bool:
    picture = plan.picture
    if trial.mode.for_graphics:
        return trial.mode.dithers or not picture.is_graphic
    # Modes for photos code alpha apart and without loss, which a logo cannot afford.
    return trial.is_at_full_chroma or (picture.is_graphic and picture.has_alpha)


def _is_worth_solving(plan: EncodePlan, trial: Trial, so_far: Sequence[EncodedCandidate], goal: Goal) -> bool:
    if not _is_second_resort(plan, trial):
        return True
    files = [each for each in so_far if not (each.lossless or each.is_estimate)]
    is_reached = any(map(goal.accepts, files))
    if trial.is_at_full_chroma:  # It may be 4:2:0 that keeps this format from the score or from a threshold.
        halved = [each for each in files if (each.format, each.variant) == (trial.codec.format, "4:2:0")]
        is_held = any(each.score >= goal.score and goal.surplus(each) < 0 for each in halved)
        return is_held or (
            not is_reached and max((each.ssimulacra2 for each in halved), default=100) < goal.score
        )
    return not is_reached or (not plan.picture.is_graphic and graphics_could_win(plan, so_far, goal))
