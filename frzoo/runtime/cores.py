"""Share the processor's cores among chains and models.

Chains run native code, and so run side by side. Models take turns at everything else, since
PyTensor and Python's warnings are not made for threads: one works while the others' chains run.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

import joblib

COUNT: int = joblib.cpu_count()
# Held by each running chain.
ONE = threading.BoundedSemaphore(COUNT)
_TICK = 0.1
_THREAD = threading.local()


class _Stopped(BaseException):
    """The caller of `in_turns` has gone. No handler of a task's own errors may catch this."""


def wait(future: futures.Future[Any], on_tick: Callable[[], None] = lambda: None) -> Any:
    """Return a result, calling `on_tick` while it is not ready. Meanwhile others have the turn."""
    turn, stop = getattr(_THREAD, "shared", (None, threading.Event()))
    if turn:
        turn.release()
    try:
        while not futures.wait([future], timeout=_TICK).done:
            if stop.is_set():
                raise _Stopped
            on_tick()
    finally:
        if turn:
            turn.acquire()
    return future.result()


def in_turns[T](tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Return each task's result. A task gives up its turn only in `wait`."""
    turn, stop = threading.Lock(), threading.Event()

    def run(task: Callable[[], T]) -> T:
        _THREAD.shared = turn, stop
        with turn:
            if stop.is_set():
                raise _Stopped
            return task()

    with futures.ThreadPoolExecutor(COUNT) as pool:
        try:
            return [wait(future) for future in [pool.submit(run, task) for task in tasks]]
        finally:
            stop.set()
