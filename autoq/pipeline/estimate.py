"""Sizes that are estimated from a sample of the picture, where measuring them would take too long."""

from collections.abc import Sequence

import numpy as np

from autoq.codecs.interface import Codec, EncodeTask
from autoq.codecs.registry import codec_for
from autoq.formats import FORMATS
from autoq.image.mosaic import Mosaic
from autoq.image.picture import Picture
from autoq.pipeline.evaluate import EncodedCandidate, Evaluator
from autoq.pipeline.evaluate_mosaic import MosaicEvaluator
from autoq.pipeline.objective import Objective
from autoq.pipeline.plan import EncodePlan
from autoq.pipeline.select import best_lossy, bytes_to_beat
from autoq.search.probing import solve_for_score
from autoq.search.thresholds import shortfall
from autoq.threads import Threads

# At these bits a pixel, the best lossless coders reach no less than these shares of the deflated size.
_DEFLATED_BITS, _BEST_SHARES = (0.7, 4, 10), (0.03, 0.25, 0.4)
# Below this many pixels lossless coding takes no time, so it is always tried.
_TINY_AREA = 2**14
# A hint is worth reading where it saves a fifth of a file that weighs something.
_SMALLEST_WORTH_A_HINT, _CLEARLY_SMALLER = 20_000, 0.8
_HINT_WINDOW = 3  # points of score, which keep an estimate within about a tenth


def lossless_could_win(
    plan: EncodePlan, candidates: Sequence[EncodedCandidate], objective: Objective, share: float = 1
) -> bool:
    """Whether a file of this share of the least lossless size would beat the candidates so far."""
    if not _is_worth_estimating(plan, candidates, objective):
        return True
    return share * _least_lossless_size(plan.picture) < bytes_to_beat(plan, candidates, objective)


def lossless_could_win_in(
    codec: Codec, plan: EncodePlan, candidates: Sequence[EncodedCandidate], objective: Objective
) -> bool:
    """Whether it could in this format, by the codec's own estimate where it has one."""
    if not lossless_could_win(plan, candidates, objective):
        return False
    if not codec.least_lossless_size or not _is_worth_estimating(plan, candidates, objective):
        return True
    lossy_alone = [each for each in candidates if not each.lossless]
    return codec.least_lossless_size(plan.picture) < bytes_to_beat(plan, lossy_alone, objective)


def _is_worth_estimating(
    plan: EncodePlan, candidates: Sequence[EncodedCandidate], objective: Objective
) -> bool:
    return not plan.animation and plan.picture.area >= _TINY_AREA and bool(best_lossy(candidates, objective))


def estimate_bytes_with_auto(plan: EncodePlan, winner: EncodedCandidate, threads: Threads) -> int | None:
    """For a picture held to PNG or GIF: what `--format auto` would reach, if clearly smaller."""
    settings, picture = plan.settings, plan.picture
    held = plan.formats in (("png",), ("gif",)) and settings.format == ("keep",) and not plan.animation
    if not held or settings.lossless or settings.max_bytes or winner.bytes < _SMALLEST_WORTH_A_HINT:
        return None
    if max(picture.width, picture.height) > FORMATS["webp"].longest_side:
        return None
    # Only what passes the thresholds counts, and `auto` tries more, so it saves about this much or more.
    codec, band = codec_for("webp" if picture.has_alpha else "jpeg"), settings.band
    mosaic, enough = Mosaic.of(picture), _CLEARLY_SMALLER * winner.bytes
    evaluator = MosaicEvaluator(mosaic, threads) if mosaic else Evaluator(picture, threads)
    mode, task = codec.modes[0], EncodeTask(picture, settings)
    measure, scale = evaluator.prepare(codec, mode, task, evaluator.encoder_for(mode, task))
    points = solve_for_score(
        measure, scale, band, band.usual_pick, window=_HINT_WINDOW, tries=3, rival_bytes=enough
    )
    sizes = [
        each.bytes for each in points if shortfall(each, band.usual_pick - _HINT_WINDOW, band.max_rmse) <= 0
    ]
    if winner.lossless and not (sizes and min(sizes) < enough):
        sizes.append(_lossless_webp_size(plan))
    size = min(sizes, default=winner.bytes)
    return size + winner.metadata_bytes if size < enough else None


def _lossless_webp_size(plan: EncodePlan) -> int:
    encode = codec_for("webp").encode_lossless
    assert encode
    return len(encode(EncodeTask(plan.picture, plan.settings)) or plan.file.data)


def _least_lossless_size(picture: Picture) -> float:
    """A low estimate for any lossless file of the picture."""
    size = picture.deflated_size
    return size * float(np.interp(8 * size / picture.area, _DEFLATED_BITS, _BEST_SHARES))
