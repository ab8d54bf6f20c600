"""An analysis in the app, as a folder: its table, its options and the runs that fitted them.

The folder is named by a key of ours and never by the user, so no name leads out of it.
"""

import itertools
import json
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from frzoo.errors import InputError
from frzoo.runtime.files import as_text, replace_file

type Json = dict[str, Any]

_FORMAT, _RECORD, _TABLES, _ANALYSES = 1, "analysis.json", "tables", "analyses"
_KEY = re.compile(r"\d{8}-[0-9a-f]{12}")
_LONGEST_NAME, _LOCK = 120, "running.lock"


def file_name(given: str) -> str:
    """Keep an upload's name, without what any system would take for a folder or a device."""
    name = re.sub(r'[\x00-\x1f\ud800-\udfff<>:"/\\|?*]', "_", given)[-60:].strip(". ")
    return f"_{name}" if re.match(r"(?i)$|(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name


@contextmanager
def _saving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Nothing was saved, since {path} cannot be written ({error.strerror}). If it was not "
            "deleted, free some space, or start the app with another --folder."
        ) from error


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Replace a file whole, or not at all."""
    write = partial(replace_file, path, as_text(json.dumps(content, indent=1)))
    with _saving(path):
        # Windows refuses while a download or a virus scanner reads the file.
        for _ in range(5):
            with suppress(PermissionError):
                return write()
            time.sleep(0.05)
        return write()


def read_json(path: Path) -> Json:
    """Return a file's object; an empty one if it is missing or damaged."""
    try:
        content = json.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


@dataclass(frozen=True)
class Run:
    """One fit of an analysis. It has ended once it has an answer or an error."""

    folder: Path

    request = property(lambda self: self.folder / "request.json")
    result = property(lambda self: self.folder / "result.nc")
    curves = property(lambda self: self.folder / "curves.csv")
    answer = property(lambda self: self.folder / "answer.json")
    error = property(lambda self: self.folder / "error.json")

    def lock(self) -> FileLock:
        """Return what its process holds, and what the system lets go of if that dies."""
        return FileLock(self.folder / _LOCK)

    @property
    def is_under_way(self) -> bool:
        """Whether a process works on it, perhaps that of another frzoo in the same folder."""
        try:
            if (self.folder / _LOCK).exists() and not (self.answer.exists() or self.error.exists()):
                with self.lock().acquire(timeout=0):
                    pass
        except Timeout:
            return True
        except OSError:
            pass
        return False

    def remove(self) -> None:
        """Remove it, the answer first, so that a file that is open leaves no half of a result."""
        with suppress(OSError):  # the next run tries again
            self.answer.unlink(missing_ok=True)
            shutil.rmtree(self.folder)


@dataclass(frozen=True)
class Analysis:
    """The folder of one analysis."""

    folder: Path

    @classmethod
    def all_in(cls, root: Path) -> list["Analysis"]:
        """List them, the last one changed first."""
        found = (cls.find(root, path.name) for path in root.glob(f"{_ANALYSES}/*"))
        return sorted(filter(None, found), key=lambda item: item.changed, reverse=True)

    @classmethod
    def find(cls, root: Path, key: str) -> "Analysis | None":
        """Return the one with a key, which may be any text."""
        folder = root / _ANALYSES / key
        return cls(folder) if _KEY.fullmatch(key) and (folder / _RECORD).is_file() else None

    @classmethod
    def create(cls, root: Path, tables: Sequence[tuple[str, bytes]], fields: Json) -> "Analysis":
        """Begin one from the name and the content of each table."""
        now, names = datetime.now().astimezone(), list[str]()
        folder = root / _ANALYSES / f"{now:%Y%m%d}-{secrets.token_hex(6)}"
        with _saving(folder):
            (folder / _TABLES).mkdir(parents=True)
            for given, content in tables:
                first = Path(file_name(given))
                name, numbers = first.name, itertools.count(2)
                while name.casefold() in map(str.casefold, names):
                    name = file_name(f"{first.stem}-{next(numbers)}{first.suffix}")
                replace_file(folder / _TABLES / name, partial(Path.write_bytes, data=content))
                names.append(name)
        record = {"format": _FORMAT, "name": Path(names[0]).stem, "tables": names}
        write_json(folder / _RECORD, record | {"fields": fields, "roles": {}, "figure": {}})
        return cls(folder)

    @property
    def key(self) -> str:
        """What names it in an address."""
        return self.folder.name

    @property
    def changed(self) -> datetime:
        """When its name or its options last changed."""
        return datetime.fromtimestamp((self.folder / _RECORD).stat().st_mtime)

    def read(self) -> Json:
        """Return its name, tables, fields, roles and figure."""
        record = read_json(self.folder / _RECORD)
        if isinstance(record.get("format"), int) and record["format"] > _FORMAT:
            raise InputError(f"{self.folder} is from a newer frzoo. Upgrade to open it.")
        kinds = {"name": str, "tables": list, "fields": dict, "roles": dict, "figure": dict}
        if not all(isinstance(record.get(k), x) for k, x in kinds.items()) or not record["tables"]:
            raise InputError(
                f"{self.folder / _RECORD} is missing or damaged. If the folder {_TABLES} is beside "
                "it, upload the table from there."
            )
        return record

    def update(self, **changes: Any) -> None:
        """Change some of the same."""
        write_json(self.folder / _RECORD, self.read() | changes)

    def merge(self, part: str, before: Json, after: Json) -> None:
        """Save the keys of a part that one tab has changed, and leave those of other tabs."""
        kept = {k: x for k, x in self.read()[part].items() if k in after or k not in before}
        self.update(**{part: kept | {k: x for k, x in after.items() if before.get(k) != x}})

    def rename(self, name: str) -> None:
        """Give it a name, which is only ever shown."""
        if not (name := " ".join(name.split())[:_LONGEST_NAME]):
            raise InputError("An analysis needs a name. The earlier one is kept.")
        self.update(name=name)

    @property
    def tables(self) -> list[Path]:
        """Its files of trials."""
        return [self.folder / _TABLES / file_name(str(name)) for name in self.read()["tables"]]

    @property
    def runs(self) -> list[Run]:
        """Its runs, the latest last."""
        return list(map(Run, sorted(self.folder.glob("run-[0-9][0-9][0-9][0-9][0-9][0-9]"))))

    @property
    def finished(self) -> Run | None:
        """The latest run with an answer."""
        return next((run for run in reversed(self.runs) if run.answer.exists()), None)

    def new_run(self, request: Json) -> Run:
        """Begin a run of some fields and roles. The last answer stays until this has one."""
        if any(run.is_under_way for run in self.runs):
            raise InputError(
                "Another frzoo on this computer is fitting this analysis. Wait for it."
            )
        number = max((int(run.folder.name[4:]) for run in self.runs), default=0) + 1
        self.keep_only(self.finished)
        run = Run(self.folder / f"run-{number:06}")
        with _saving(run.folder):
            run.folder.mkdir()
        write_json(run.request, request)
        return run

    def keep_only(self, kept: Run | None) -> None:
        """Remove the other runs."""
        for run in self.runs:
            if run != kept and not run.is_under_way:
                run.remove()

    def delete(self) -> None:
        """Remove it with its tables and results."""
        try:
            (self.folder / _RECORD).unlink(missing_ok=True)
            shutil.rmtree(self.folder)
        except OSError as error:
            raise InputError(
                f"Some of {self.folder} could not be deleted ({error.strerror}). Close its files "
                "in other programs, and delete that folder yourself."
            ) from error
