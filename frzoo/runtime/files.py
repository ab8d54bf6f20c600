"""Write files so that a crash never leaves half of one."""

import itertools
import os
import secrets
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from frzoo.errors import InputError, warn

type PathLike = str | os.PathLike[str]
type Writer = Callable[[Path], object]

# What reading a zip archive may raise, if it is damaged or has a password.
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)


def as_path(path: object) -> Path:
    """Return a path with ~ expanded, or refuse something that is no path."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(
            f"Expected the path of a file, but got {type(path).__name__} {path!r:.60}."
        )
    return Path(path).expanduser()


def resolved(path: Path) -> Path:
    """Follow any links. Some of Windows' file systems cannot, as for a very long path."""
    try:
        return path.resolve()
    except OSError:
        return path.absolute()


def readable(path: object) -> Path:
    """Return the path of a file that exists."""
    result = as_path(path)
    if result.is_dir():
        raise InputError(f"{result} is a folder. Give the path of a file in it.")
    if not result.exists():
        raise InputError(f"There is no file {result}. Check its spelling and its folder.")
    return result


def writable(path: object) -> Path:
    """Return a path that can be written, so that a slip shows before a long fit and not after."""
    result = as_path(path)
    folder = resolved(result).parent
    if result.exists() and not result.is_file():
        raise InputError(f"{result} is a folder or a device. Give the name of a file.")
    if not folder.is_dir():
        raise InputError(
            f"The folder {result.parent} does not exist. Create it, or choose another."
        )
    # By trying, since on Windows only that shows a folder's rights, and a file that is open.
    try:
        probe = _partial(resolved(result))
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"{result} cannot be written ({error.strerror}). Choose another folder or name."
        ) from error
    try:
        if result.exists():
            result.open("rb+").close()
    except OSError as error:
        raise InputError(
            f"{result} is open in another program, or is read-only. Close it, or choose another "
            "name."
        ) from error
    return result


def figure_format(path: Path) -> str:
    """Return the format that a figure's extension names, or refuse it."""
    kind = {".tif": "tiff"}.get(path.suffix.lower(), path.suffix.lower()[1:])
    if kind not in ("pdf", "svg", "png", "tiff"):
        raise InputError(f"{path.name} is no figure's name. End it in .pdf, .svg, .png or .tiff.")
    return kind


def _partial(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")


def replace_file(path: Path, write: Writer) -> None:
    """Write to a temporary path, which takes the place of `path` once it is whole and on disk."""
    target = resolved(path)
    temporary = _partial(target)
    try:
        write(temporary)
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        # On Windows a mode is only "read-only", which would keep the file from being removed.
        if target.exists() and os.name == "posix":
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def stand_ins(path: Path) -> Iterator[Path]:
    """Yield a free name beside a path, and then one in the temporary folder."""
    for folder in (path.parent, Path(tempfile.gettempdir())):
        names = (folder / f"{path.stem}-{number}{path.suffix}" for number in itertools.count(2))
        yield next(name for name in names if not os.path.lexists(name))


def write_file(path: object, write: Writer) -> Path:
    """Write a result atomically, or under another name if that fails. Return where it went."""
    wanted = as_path(path)
    try:
        replace_file(wanted, write)
    except OSError as error:
        for other in stand_ins(wanted):
            with suppress(OSError):
                replace_file(other, write)
                warn(f"{wanted} could not be written ({error.strerror or error}), so {other} was.")
                return other
        raise
    return wanted


def as_text(text: str) -> Writer:
    """Return what writes UTF-8. Line ends stay as they are: CSV text already has the system's."""
    return lambda path: path.write_bytes(text.encode("utf-8", errors="backslashreplace"))


def write_text(path: object, text: str) -> Path:
    """Write text as `write_file` does."""
    return write_file(path, as_text(text))


def bundled(folder: str) -> Path:
    """Return a folder that a wheel carries inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder
