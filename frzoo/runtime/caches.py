"""Give PyTensor and Matplotlib somewhere to write, where the home folder is read-only."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path


def _can_make(path: Path) -> bool:
    nearest = next(folder for folder in (path, *path.parents) if os.path.lexists(folder))
    return os.access(nearest, os.W_OK) and nearest.is_dir()


def redirect_if_read_only() -> None:
    """Use a private, temporary folder instead. PyTensor could not even be imported otherwise."""
    home, flags = Path(os.path.expanduser("~")), os.environ.get("PYTENSOR_FLAGS", "")  # noqa: PTH111
    settings = Path(os.environ.get("PYTENSORRC", home / ".pytensorrc"))
    if os.access(settings, os.R_OK) and settings.is_file():
        flags += settings.read_text(errors="replace")
    if "base_compiledir" in flags or _can_make(home.absolute() / ".pytensor"):
        return
    folder = tempfile.mkdtemp(prefix="frzoo-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["PYTENSOR_FLAGS"] = (
        f"base_compiledir={folder},{os.environ.get('PYTENSOR_FLAGS', '')}"
    )
    os.environ.setdefault("MPLCONFIGDIR", folder)
