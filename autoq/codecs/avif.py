"""AVIF through Pillow's libavif and libaom."""

import io

from autoq.codecs.interface import Codec, Encoded, Encoder, EncodeTask, Mode
from autoq.image.containers.avif import EMPTY_EXIF
from autoq.image.header import open_with_pillow
from autoq.image.picture import Pixels, pixels_of
from autoq.search.curve import QualityScale

_SPEED = {"fast": 8, "normal": 6, "max": 4}
# Against libaom's tuning for stills, these improve Butteraugli by 3% at the same size and score.
_TUNING = {"color:sharpness": "3", "color:enable-cdef": "1"}
_SCALE = QualityScale(tuple(range(1, 100)), typical=72, pole=120, slope=1.5)


def _prepare(task: EncodeTask) -> Encoder:
    picture, metadata = task.picture, task.metadata
    grey = picture.is_grey
    subsampling = "4:0:0" if grey else "4:2:0" if task.settings.subsampling == "4:2:0" else "4:4:4"

    def encode(quality: float) -> Encoded:
        file = io.BytesIO()
        picture.to_pil().save(
            file,
            "AVIF",
            quality=round(quality),
            speed=_SPEED[task.settings.effort],
            subsampling=subsampling,
            max_threads=1,  # libaom's output differs between one thread and several.
            autotiling=False,
            icc_profile=metadata.icc,
            # Room only, because Pillow would rewrite the tags.
            exif=metadata.exif.data and EMPTY_EXIF.ljust(len(metadata.exif.data), b"\0"),
            xmp=metadata.xmp,
            advanced=_TUNING | ({"alpha:lossless": "1"} if picture.has_alpha else {}),
        )
        return Encoded(file.getvalue(), "grey" if grey else subsampling)

    return Encoder(encode, _SCALE)


def _decode(data: bytes, _width: int, _height: int) -> Pixels:
    return pixels_of(open_with_pillow(io.BytesIO(data), "avif"))


CODEC = Codec(
    "avif",
    modes=(Mode(_prepare, slow=True),),
    decode=_decode,
    has_own_budget=True,
)
