"""Whether our compiler may be used, and what happens when it fails."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from frzoo.errors import chosen, warn

AUTO, PLAIN = ENGINES = "auto", "pymc"
DISAGREEMENT = "its numbers differ from the plain ones"
_current: ContextVar[str | None] = ContextVar("engine", default=None)
_reported: set[str] = set()


class CompilerError(RuntimeError):
    """The fast route failed to build, to load or to agree. That is never the user's fault."""


class UnsupportedError(Exception):
    """A graph is sound, but the compiler would not speed it up."""


def checked(engine: object = None) -> str:
    """Return the engine that is asked for, or else the one in force."""
    if engine is not None:
        return chosen("engine", engine, ENGINES)
    return _current.get() or chosen("FRZOO_ENGINE", os.environ.get("FRZOO_ENGINE") or AUTO, ENGINES)


@contextmanager
def using(engine: str | None) -> Iterator[None]:
    """Put an engine in force in this thread. None leaves it as it is."""
    token = _current.set(engine or _current.get())
    try:
        yield
    finally:
        _current.reset(token)


def report_failure(error: Exception) -> None:
    """Say that the plain route takes over, once for each cause."""
    cause = str(error) if isinstance(error, CompilerError) else f"{type(error).__name__}: {error}"
    message = (
        f"frzoo's accelerator does not work here ({cause}), so plain PyMC takes over. The "
        "results are as good, but take minutes and not seconds. Your data are not at fault. "
        "Please report this, and set FRZOO_ENGINE=pymc to skip the accelerator."
    )
    if message not in _reported:
        _reported.add(message)
        warn(message)


def failures() -> list[str]:
    """Return all that this process has reported, for a front end that nobody saw it in."""
    return sorted(_reported)
