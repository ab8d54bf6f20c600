"""The error and the warning that every layer raises, and the checks on plain arguments."""

import difflib
import math
import numbers
import re
import secrets
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the cure.

    Examples
    --------
    >>> import frzoo as fz
    >>> try:
    ...     fz.plan_trials([5, 10], duration=24, replicates=0)
    ... except fz.InputError as error:
    ...     print(error)
    replicates must be a whole number of at least 1, not 0.
    """


class NoTrialsError(InputError):
    """A file has no outcomes, as is right before an experiment starts."""


class NoDurationError(InputError):
    """A table does not settle how long its trials lasted."""


class CheckFailedError(Exception):
    """A command ran to its end, and what it checks does not hold."""


class FrzooWarning(UserWarning):
    """A result needs care. The message says why, and what to do.

    Examples
    --------
    >>> import frzoo as fz
    >>> import warnings
    >>> warnings.simplefilter("error", fz.FrzooWarning)  # a script then stops at any doubt
    """


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    """Warn, pointing at the caller's line and not at ours."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
    else:
        warnings.warn(message, FrzooWarning, skip_file_prefixes=(str(Path(__file__).parent),))


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather this thread's warnings of ours, in place of issuing them."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


class _InThread:
    """Stands for the pattern of a filter, and matches in one thread alone."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        self.thread: int | None = threading.get_ident()

    def match(self, text: str) -> bool:
        return self.thread == threading.get_ident() and bool(re.match(self.pattern, text))


@contextmanager
def silenced(pattern: str = "") -> Iterator[None]:
    """Drop this thread's warnings that start with a pattern.

    `warnings.catch_warnings` swaps the filters of all threads, and two that overlap can leave
    the wrong ones for good. This filter does nothing after the block, whoever has copied it.
    """
    matcher = _InThread(pattern)
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", matcher, Warning, None, 0))
    try:
        yield
    finally:
        matcher.thread = None
        with suppress(ValueError):
            filters.remove(entry)


def listing(items: Iterable[object], *, limit: int = 12, last: str = "and") -> str:
    """Join items as a sentence would, and count those beyond `limit`."""
    words = [str(item) for item in items]
    if len(words) > limit:
        words = [*words[:limit], f"{len(words) - limit} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Build the error for a name that is not among the choices."""
    known = list(choices)
    close = difflib.get_close_matches(str(name), known, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    options = listing(map(repr, known), limit=30, last="or")
    return InputError(f"Unknown {kind} {name!r}.{guess} Choose from {options}.")


def chosen(kind: str, name: object, choices: Iterable[str]) -> str:
    """Return `name` if it is among the choices, or refuse it."""
    known = list(choices)
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def whole_number(name: str, value: object, *, minimum: int) -> int:
    """Return `value` as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def seed_or_random(seed: object) -> int:
    """Return the user's seed, or else draw one that can be recorded."""
    return secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, minimum=0)


def is_positive(value: object) -> bool:
    """Tell whether `value` is a finite number above 0."""
    return isinstance(value, numbers.Real) and 0 < float(value) < math.inf


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return a finite number above 0 as a float, or refuse it."""
    zero = isinstance(value, numbers.Real) and value == 0
    if isinstance(value, bool) or not (is_positive(value) or (or_zero and zero)):
        least = "of at least" if or_zero else "above"
        raise InputError(f"{name} must be a number {least} 0, not {value!r}.")
    return float(value)


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool, or refuse it: the text "False" would count as true."""
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
