"""Prove that a workbook or a Word file is still as we wrote it, before it is replaced.

Its properties hold a digest of all its other parts. Who saved it last proves nothing, since
LibreOffice leaves that empty.
"""

import hashlib
import zipfile
from pathlib import Path

from frzoo.runtime.files import ARCHIVE_ERRORS

MADE_BY = "Made with frzoo"
_PROPERTIES = "docProps/core.xml"


def _parts(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _seal(parts: dict[str, bytes]) -> bytes:
    digest = hashlib.sha256()
    for name, content in sorted(parts.items()):
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return f"[{digest.hexdigest()[:32]}] ".encode()


def seal(path: Path) -> None:
    """Put the digest before `MADE_BY` in a file that we have just written."""
    parts, mark = _parts(path), MADE_BY.encode()
    parts[_PROPERTIES] = parts[_PROPERTIES].replace(mark, _seal(parts) + mark, 1)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def is_sealed(path: Path) -> bool:
    """Tell whether a file is one of ours that nobody has changed."""
    try:
        parts = _parts(path)
        before, mark, after = parts[_PROPERTIES].partition(MADE_BY.encode())
    except (KeyError, *ARCHIVE_ERRORS):
        return False
    size = len(_seal({}))
    parts[_PROPERTIES] = before[:-size] + mark + after
    return before[-size:] == _seal(parts)
