"""Work something out once for each result, since the printout and every report ask for it."""

from collections.abc import Callable
from functools import wraps
from typing import Any


def cached_on_result[T](function: Callable[..., T]) -> Callable[..., T]:
    """Keep a function's answer on its first argument, as `functools.cached_property` would.

    Any further arguments are text, and each set of them has an answer of its own.
    """

    @wraps(function)
    def cached(result: Any, *texts: str) -> T:
        name = f"_cached_{function.__name__}{texts}"
        if name not in vars(result):
            vars(result)[name] = function(result, *texts)
        return vars(result)[name]

    return cached
