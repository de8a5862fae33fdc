"""Multi-scale structural similarity on luma (Wang, Simoncelli and Bovik, 2003)."""

from autoq.image.picture import Pixels
from autoq.metrics.planes import Plane, luma, mean, reduced
from autoq.metrics.ssim import WINDOW, inner, similarity_maps

EXPONENTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
SHORTEST_SIDE = WINDOW * 2 ** (len(EXPONENTS) - 1)


def ms_ssim(original: Pixels, other: Pixels, weights: Plane | None = None) -> dict[str, float | None]:
    """None for a picture whose fifth scale would be smaller than the window."""
    if min(original.shape[:2]) < SHORTEST_SIDE:
        return {"ms_ssim": None}
    first, second = luma(original), luma(other)
    product = 1.0
    for exponent in EXPONENTS:
        luminance, structure = similarity_maps(first, second)
        term = luminance * structure if exponent == EXPONENTS[-1] else structure
        if weights is not None and not weights.any():  # they all lay in an odd last row or column
            weights = None
        product *= max(mean(*inner(term, weights)), 0) ** exponent
        first, second = reduced(first, 2), reduced(second, 2)
        weights = None if weights is None else reduced(weights, 2)
    return {"ms_ssim": product}
