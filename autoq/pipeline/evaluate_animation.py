"""The evaluator for animations."""

from dataclasses import replace
from functools import cached_property

from autoq.codecs.interface import Codec
from autoq.image.animation.playing import Animation, play
from autoq.image.picture import Picture
from autoq.metrics.animation import AnimationScorer
from autoq.metrics.colour_shift import negligible_beside
from autoq.pipeline.evaluate import Evaluator, Inspection, closeup_of
from autoq.settings import Band, ColourShift
from autoq.threads import Threads

# In RMS levels over a tile, at the default preset. A video codec touches up still areas by one or two unseen.
_MOST_FLICKER = 3


class AnimationEvaluator(Evaluator):
    """Measures candidates of an animation, of which `picture` is the first frame."""

    def __init__(self, picture: Picture, animation: Animation, band: Band, threads: Threads) -> None:
        super().__init__(picture, threads)
        self._animation, self._most_flicker = animation, _MOST_FLICKER * band.tolerance

    @cached_property
    def _animation_scorer(self) -> AnimationScorer:
        return AnimationScorer(self._animation)

    def _prepare_scorer(self) -> None:
        _ = self._animation_scorer

    def _inspect(self, codec: Codec, encoded: bytes, max_shift: ColourShift) -> Inspection:
        frames = play(encoded, codec.format, self._animation.width, self._animation.height)
        found = self._animation_scorer.measure(frames, negligible_beside(max_shift))
        closeup = replace(closeup_of(found.original, found.other, found.worst), time=found.time)
        return Inspection(found.worst, closeup, flicker=found.flicker / self._most_flicker)
