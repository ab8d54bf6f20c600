"""Write files so that a crash never leaves half of one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from frzoo.errors import InputError

type PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """Return a path with ~ expanded, or refuse something that is no path."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(
            f"Expected the path of a file, but got {type(path).__name__} {path!r:.60}."
        )
    return Path(path).expanduser()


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
    folder = result.resolve().parent
    if result.exists() and not result.is_file():
        raise InputError(f"{result} is a folder or a device. Give the name of a file.")
    if not folder.is_dir():
        raise InputError(
            f"The folder {result.parent} does not exist. Create it, or choose another."
        )
    if not os.access(folder, os.W_OK):
        raise InputError(f"The folder {result.parent} cannot be written to. Choose another.")
    return result


@contextmanager
def replacing(path: object) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once it is whole and on disk."""
    target = writable(path).resolve()
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: object, text: str) -> Path:
    """Write UTF-8 text atomically."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
    return as_path(path)
