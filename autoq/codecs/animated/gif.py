"""One GIF codec serves stills and animations."""

from autoq.codecs.gif import CODEC

__all__ = ["CODEC"]
