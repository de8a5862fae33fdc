"""The compiled kernel, where the install could build it. Use `kernel` only if `COMPILED`."""

import os

__all__ = ["COMPILED", "describe", "kernel"]

try:
    from autoq.native import _kernel as kernel
except ImportError:
    COMPILED = False
    kernel = None  # type: ignore[assignment]
else:
    COMPILED = os.environ.get("AUTOQ_KERNEL") != "numpy"


def describe() -> str:
    return f"compiled kernel ({kernel.INSTRUCTION_SET})" if COMPILED else "NumPy fallback"
