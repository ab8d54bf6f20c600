"""A line of progress for each fit."""

import shutil
import sys
import time
from types import TracebackType
from typing import ClassVar


class Progress:
    """Rewrites one line in a terminal or a notebook; prints each stage once in a log."""

    # Of several fits at once, the oldest has the line.
    _open: ClassVar[list["Progress"]] = []
    _width: ClassVar[int] = 0

    def __init__(self, label: str, *, enabled: bool) -> None:
        notebook = "ipykernel" in sys.modules
        # Notebooks paint standard error red.
        self._stream = (sys.stdout if notebook else sys.stderr) if enabled else None
        self._live = notebook or (self._stream is not None and self._stream.isatty())
        self._label, self._stage = label, ""
        self._start, self._resumed = time.monotonic(), False

    def _write(self, text: str, end: str) -> None:
        if self._stream is None or not (end or self._open[:1] in ([], [self])):
            return
        line = f"{self._label}: {text}"
        if self._live:
            # A wrapped line could not be overwritten.
            line = "\r" + line[: shutil.get_terminal_size().columns - 1].ljust(self._width)
            Progress._width = 0 if end else len(line.rstrip())
        print(line + end, end="", file=self._stream, flush=True)

    def stage(self, text: str) -> None:
        """Announce what is being done now."""
        self._stage = text
        self._write(text, "" if self._live else "\n")

    def share(self, done: float) -> None:
        """Show how far the stage has come."""
        if self._live:
            self._write(f"{self._stage} {done:.0%}", "")

    def resumed(self) -> None:
        """Note that the fit was kept from an earlier run."""
        self._resumed = True

    def __enter__(self) -> "Progress":
        if self._stream is not None:
            self._open.append(self)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        ending = "resumed" if self._resumed else f"done in {time.monotonic() - self._start:.0f} s"
        self._write("stopped" if kind else ending, "\n")
        if self in self._open:
            self._open.remove(self)
