"""The evaluator that estimates a large picture's candidates from a mosaic of it."""

from dataclasses import replace

from autoq.codecs.interface import Codec, Encoded, Encoder, EncodeTask, Mode
from autoq.image.mosaic import Mosaic
from autoq.pipeline.evaluate import EncodedCandidate, Evaluator
from autoq.settings import ColourShift
from autoq.threads import Threads

# The seams hide some errors and cost some bytes. Measured on 18 photos, to within 0.8 points and 6%.
_DISTORTION_SHOWN, _BYTES_TAKEN = 0.955, 1.05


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

    def _measure(
        self, codec: Codec, task: EncodeTask, quality: float, encoded: Encoded, max_shift: ColourShift
    ) -> EncodedCandidate:
        part = super()._measure(codec, task, quality, encoded, max_shift)
        whole_bytes = len(encoded.data) * self._mosaic.whole.area / self._picture.area / _BYTES_TAKEN
        return replace(
            part,
            bytes=part.bytes - len(encoded.data) + round(whole_bytes * codec.finished_share),
            score=100 - (100 - part.score) / _DISTORTION_SHOWN,
            ssimulacra2=100 - (100 - part.ssimulacra2) / _DISTORTION_SHOWN,
            data=b"",
            repack=None,
        )
