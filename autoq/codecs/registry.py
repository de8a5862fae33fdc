"""The codecs, cheapest first: the first that suits a picture traces its curve."""

import importlib

from autoq.codecs.interface import Codec

FORMATS = ("jpeg", "webp", "avif", "png")


def codec_for(format: str) -> Codec:
    """Imported on demand, so that a run loads only the libraries that it uses."""
    codec: Codec = importlib.import_module(f"autoq.codecs.{format}").CODEC
    return codec
