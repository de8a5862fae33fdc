"""Taking files apart into bitstream and metadata, and putting them together, without decoding."""

import importlib
from typing import cast

from autoq.formats import WRITABLE_FORMATS
from autoq.image.containers.parts import Container

CONTAINERS = {
    name: cast(Container, importlib.import_module(f"{__name__}.{name}")) for name in WRITABLE_FORMATS
}
