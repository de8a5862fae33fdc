"""The evaluator that estimates a large picture's candidates from a mosaic of it."""

from dataclasses import replace

import numpy as np

from autoq.codecs.interface import Codec, Encoded, Encoder, EncodeTask, Mode
from autoq.image.mosaic import Mosaic
from autoq.pipeline.evaluate import EncodedCandidate, Evaluator
from autoq.settings import ColourShift
from autoq.threads import Threads

# The seams cost some bytes and hide some distortion, the more so in a soft picture, which takes fewer bits.
# On the photos that they were fitted on, these leave errors of about 7% in size and 0.6 points in score.
_BYTES_TAKEN = 1.035
_BITS_PER_PIXEL, _HIDDEN_DISTORTION = (0.15, 0.3, 0.6, 2), (0.12, 0.09, 0.055, 0)
_FIXED_BYTES = 400  # headers and tables, which the whole picture needs only once


class MosaicEvaluator(Evaluator):
    """Its candidates have the numbers that the whole picture should have, and no file."""

    def __init__(self, mosaic: Mosaic, threads: Threads, whole_encoder: Encoder | None = None) -> None:
        super().__init__(mosaic.picture, threads)
        self._mosaic, self._whole_encoder = mosaic, whole_encoder

    def encoder_for(self, mode: Mode, task: EncodeTask) -> Encoder:
        if self._whole_encoder and (encode := self._whole_encoder.encode_mosaic):
            self._prepare_scorer()
            return Encoder(lambda quality: encode(quality, self._mosaic), self._whole_encoder.scale)
        return super().encoder_for(mode, task)

    def _repack_of(self, codec: Codec, task: EncodeTask, data: bytes) -> None:
        return None

    def _measure(
        self, codec: Codec, task: EncodeTask, quality: float, encoded: Encoded, max_shift: ColourShift
    ) -> EncodedCandidate:
        part = super()._measure(codec, task, quality, encoded, max_shift)
        fixed, growth = min(_FIXED_BYTES, len(encoded.data)), self._mosaic.whole.area / self._picture.area
        whole_bytes = fixed + (len(encoded.data) - fixed) * growth / _BYTES_TAKEN
        bits = 8 * len(encoded.data) / self._picture.area
        hidden = float(np.interp(bits, _BITS_PER_PIXEL, _HIDDEN_DISTORTION))
        return replace(
            part,
            bytes=part.bytes - len(encoded.data) + round(whole_bytes * codec.finished_share),
            score=100 - (100 - part.score) * (1 + hidden),
            ssimulacra2=100 - (100 - part.ssimulacra2) * (1 + hidden),
            data=b"",
        )
