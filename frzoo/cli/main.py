"""The entry point: every way of ending is a few lines and an exit status."""

import _thread
import errno
import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from frzoo.cli.arguments import build_parser
from frzoo.cli.flags import as_flag
from frzoo.compiler import engines
from frzoo.errors import CheckFailedError, InputError
from frzoo.spelling import spelled_by


def _say(message: object) -> None:
    print(f"frzoo: {message}", file=sys.stderr)


def _show_warning(message: object, *details: Any, **more: Any) -> None:
    _say(f"warning: {message}")


def _keep_interrupt(unraisable: Any) -> None:
    # Ctrl-C during compilation can land in a C callback, where Python would print and drop it.
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        threading.Timer(0.01, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, 2 for bad input, 130 if interrupted, and 1 for any other failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console in a legacy code page must not end the run over one character.
        sys.stdout.reconfigure(errors="replace")
    arguments = build_parser().parse_args(argv)
    usual_hook, sys.unraisablehook = sys.unraisablehook, _keep_interrupt
    usual_show, warnings.showwarning = warnings.showwarning, _show_warning
    try:
        from frzoo.cli import calibrate, commands, design_commands

        modules = calibrate, commands, design_commands
        module = next(item for item in modules if hasattr(item, arguments.command))
        with (
            spelled_by(as_flag),
            engines.using(engines.checked(getattr(arguments, "engine", None))),
        ):
            getattr(module, arguments.command)(arguments)
    except InputError as error:
        _say(error)
        return 2
    except CheckFailedError as error:
        _say(error)
        return 1
    except KeyboardInterrupt:
        _say("interrupted.")
        return 130
    except Exception as error:
        if os.environ.get("FRZOO_DEBUG"):
            raise
        hint = "" if isinstance(error, OSError) else "\nSet FRZOO_DEBUG=1 to see where this arose."
        _say(f"{type(error).__name__}: {error}{hint}")
        return 1
    finally:
        sys.unraisablehook, warnings.showwarning = usual_hook, usual_show
    return 0


class _Pipe(io.FileIO):
    """Output whose reader may leave early, as `head` does. The files are written all the same."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(data)


def _outliving_its_reader(stream: Any) -> Any:
    if stream is None or stream.isatty():
        return stream
    buffer = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    # Windows would write a file or a pipe in a code page that lacks most of the world's letters.
    encoding = stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"
    return io.TextIOWrapper(buffer, encoding, stream.errors, line_buffering=True)


def run() -> NoReturn:
    """Run a command as a process of its own."""
    # Python would search PyMC's million objects for cycles again and again, and once more at exit.
    gc.set_threshold(1_000_000)
    os.environ["MPLBACKEND"] = "Agg"  # no command opens a window, and there may be no screen
    sys.stdout, sys.stderr = map(_outliving_its_reader, (sys.stdout, sys.stderr))
    status = main()
    gc.freeze()
    sys.exit(status)
