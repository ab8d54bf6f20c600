"""Share the processor's cores among chains and models."""

import threading
from collections.abc import Callable
from concurrent import futures
from typing import Any

import joblib

COUNT: int = joblib.cpu_count()
# Held by each running chain.
ONE = threading.BoundedSemaphore(COUNT)


def wait(future: futures.Future[Any], on_tick: Callable[[], None]) -> Any:
    """Return a result, calling `on_tick` while it is not ready."""
    while not futures.wait([future], timeout=0.1).done:
        on_tick()
    return future.result()
