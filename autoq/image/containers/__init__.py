"""Taking files apart into coded picture and metadata, and putting them together, without decoding."""

from autoq.image.containers import avif, jpeg, png, webp
from autoq.image.containers.parts import Container

CONTAINERS: dict[str, Container] = {"jpeg": jpeg, "png": png, "webp": webp, "avif": avif}
