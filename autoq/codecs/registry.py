"""Finds the codec of a format: the `CODEC` of the module here that has the format's name."""

import importlib

from autoq.codecs.interface import Codec


def codec_for(format: str, *, animated: bool = False) -> Codec:
    """Imported on demand, so that a run loads only the libraries that it uses."""
    codec: Codec = importlib.import_module(f"autoq.codecs.{'animated.' * animated}{format}").CODEC
    return codec
