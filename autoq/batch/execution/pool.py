"""The local executor: worker processes, each minded by a thread that replaces it when it dies."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

from autoq.batch.execution.worker import Worker

P = ParamSpec("P")
T = TypeVar("T")


class WorkerPool(ThreadPoolExecutor):
    """Starts no process before the first call."""

    def __init__(self, size: int) -> None:
        super().__init__(size, thread_name_prefix="autoq")
        self._workers: list[Worker] = []
        self._idle: list[Worker] = []
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return super().submit(self._call, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the workers at once: a run either has all its results by now, or was interrupted."""
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.process.kill()
        super().shutdown(wait=True, cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def _call(self, function: Callable[[], T]) -> T:
        worker = self._live_worker()
        try:
            return worker.call(function)
        finally:
            with self._lock:
                self._idle.append(worker)

    def _live_worker(self) -> Worker:
        with self._lock:
            if self._closed:
                raise CancelledError
            while self._idle:
                worker = self._idle.pop()
                if worker.process.poll() is None:
                    return worker
                worker.close()
                self._workers.remove(worker)
            self._workers.append(Worker())
            return self._workers[-1]
