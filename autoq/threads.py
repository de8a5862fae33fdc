"""Spare cores within one image. What is computed never depends on how many there are."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Generic, Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Threads:
    """The calling thread, and a pool of spare ones."""

    def __init__(self, count: int = 1) -> None:
        self._pool = ThreadPoolExecutor(count - 1) if count > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def start(self, work: Callable[[], R]) -> Callable[[], R]:
        """Returns a call that gives the result. Work that no spare thread has begun by then is done by the
        caller, and work whose result nobody asks for may never be done."""
        future = self._pool.submit(work) if self._pool else None
        return cache(lambda: work() if future is None or future.cancel() else future.result())

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        results = [self.start(partial(work, item)) for item in items]
        # Spare threads take from the front, so the caller starts at the back.
        return [result() for result in reversed(results)][::-1]


NO_SPARE_THREADS = Threads()


class Deferred(Generic[R]):
    """Work that is done at most once: when its result is asked for, or earlier on a spare thread."""

    def __init__(self, work: Callable[[], R], threads: Threads) -> None:
        self._started = cache(lambda: threads.start(work))

    def start(self) -> None:
        self._started()

    def result(self) -> R:
        return self._started()()
