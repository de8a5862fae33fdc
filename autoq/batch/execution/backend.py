"""What the dispatcher knows of the place where jobs run."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass


@dataclass(frozen=True)
class Backend:
    """An executor, and what is known of its room."""

    executor: Executor
    slots: Callable[[], int]  # jobs that can run at once; a cluster grows and shrinks
    is_local: bool = False  # autoq's own pool, on this machine
    cores: int = 1
    max_pixels: float = math.inf  # in flight
