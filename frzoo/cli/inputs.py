"""Turn arguments into trials, priors and paths, before anything slow is imported."""

import contextlib
import hashlib
import re
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from frzoo.errors import InputError, listing
from frzoo.formats import as_csv
from frzoo.models.options import OPTIONS
from frzoo.reporting.figures.style import KINDS, FigureStyle
from frzoo.runtime.files import as_path, figure_format, resolved, writable, write_text
from frzoo.runtime.seals import is_sealed
from frzoo.trials import names
from frzoo.trials.reading.datasets import DATASETS, load_dataset
from frzoo.trials.reading.read_trials import read_with_uses, reading_options
from frzoo.trials.units import ARENA_UNIT, TIME_UNIT

# The kind of figure, by the name of its argument.
FIGURES = {"figure" if kind == "response" else f"{kind}_figure": kind for kind in KINDS}
_OUTPUTS = {
    "out": ".html",
    "json": ".json",
    "save": ".nc",
    "csv": ".csv",
    "draws_csv": ".csv",
    **dict.fromkeys(FIGURES, ".pdf"),
}
_OF_AMOUNTS = frozenset({"gamma", "lognormal", "beta", "normal"})
_TABLES = (".docx", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


def _by_kind(text: str | None) -> Any:
    """Turn crabs=N1,clams=N2 into a dict."""
    if text and re.fullmatch(r"[^=,]+=[^=,]+(,[^=,]+=[^=,]+)+", text):
        pairs = (part.split("=") for part in text.split(","))
        return {kind.strip(): column.strip() for kind, column in pairs}
    return text


def _source(name: str) -> Any:
    path = as_path(name)
    if name in DATASETS and not path.is_file():
        return load_dataset(name).assign(**{TIME_UNIT: "h"})
    if not path.exists() and not path.suffix:
        raise InputError(
            f"There is no file {path}, and the bundled data sets are {listing(DATASETS)}."
        )
    return path


def reading_of(arguments: Namespace) -> tuple[Any, dict[str, Any]]:
    """Return the files or bundled data sets that the arguments name, and how to read them."""
    given = vars(arguments) | {
        role: _by_kind(getattr(arguments, role)) for role in (*names.COUNTS, "predators")
    }
    given["growth"] = bool(arguments.growth)
    given["amounts"] = arguments.amounts or "normal" in (arguments.likelihood or ())
    options = reading_options(given, infer_units=True)
    # What a model uses as a covariate raises no question.
    terms = re.findall(r"`([^`]+)`|([\w.]+)", " ".join(given.get("formulas") or ()))
    options["modelled"] = [*(given.get("by") or ()), *map("".join, terms)]
    sources = list(map(_source, arguments.data))
    return sources if len(sources) > 1 else sources[0], options


def trials_from(arguments: Namespace) -> pd.DataFrame:
    """Read the trials that the arguments name."""
    source, options = reading_of(arguments)
    changes = (*names.OPTIONS, "repeated", "where", "collapse", TIME_UNIT, ARENA_UNIT)
    if isinstance(source, pd.DataFrame) and not any(options[name] for name in changes):
        return source
    options["counts"] = _OF_AMOUNTS.isdisjoint(arguments.likelihood or ())
    return read_with_uses(source, options)[0]


def modelling_of(arguments: Namespace) -> dict[str, Any]:
    """Return the options of the models that were given as flags."""
    given = {name: getattr(arguments, name, None) for name in OPTIONS}
    return {name: OPTIONS[name].parse(x) for name, x in given.items() if x is not None}


def style_of(arguments: Namespace) -> FigureStyle:
    """Return the look of the figures."""
    given = {item.name: getattr(arguments, item.name) for item in fields(FigureStyle)}
    pairs = [text.partition("=") for text in arguments.names or ()]
    if not all(sign for _, sign, _ in pairs):
        raise InputError('--names takes the old name and the new, as in "G.pulex=Gammarus pulex".')
    given["names"] = {old.strip(): new.strip() for old, _, new in pairs}
    return FigureStyle(**given)


def _identity(path: Path) -> str:
    # Windows and macOS take names that differ only in case for one file.
    return str(resolved(path)).casefold()


def reports_of(arguments: Namespace) -> list[str]:
    """Return the values of --out, for a command that writes a report."""
    return arguments.out or ["report.html"]


def _digest_of(table: Path) -> tuple[Path, str]:
    """Return where the digest of a table is kept, among its runs, and what it is now."""
    kept = table.with_name(f"{table.name}.runs") / "table.sha256"
    return kept, hashlib.sha256(table.read_bytes()).hexdigest()


def write_table(path: str, text: str) -> Path:
    """Write the table of --csv, and keep the proof that it is ours."""
    written = write_text(path, text)
    with contextlib.suppress(OSError):  # under another name, it has no folder of runs
        kept, digest = _digest_of(written)
        kept.write_text(digest, encoding="ascii")
    return written


def _is_ours(name: str, path: Path) -> bool:
    """Tell whether a file is just as the same flag wrote it."""
    with contextlib.suppress(OSError, ValueError):
        if name == "csv":
            kept, digest = _digest_of(path)
            return kept.read_text(encoding="ascii") == digest
        if name == "draws_csv":
            # A spreadsheet would have rounded the numbers, and anything added leaves other cells.
            table = pd.read_csv(path, dtype=str, encoding="utf-8-sig")
            kinds = {"model": str, "chain": int, "draw": int}
            if list(table.columns[:3]) == list(kinds):
                table = table.astype(dict.fromkeys(table.columns, float) | kinds)
                return as_csv(table).encode() == path.read_bytes()
    return name == "out" and is_sealed(path)


def _outputs(arguments: Namespace) -> Iterator[tuple[str, Path]]:
    given = vars(arguments) | ({"out": reports_of(arguments)} if "figure" in arguments else {})
    for name in _OUTPUTS:
        # Compare writes a table or a report, and never both.
        unused = "each" in given and (name == "csv") != bool(given["each"])
        if not unused and (paths := given.get(name)) is not None:
            for path in paths if isinstance(paths, list) else [paths]:
                yield name, writable(path)


def check_outputs(arguments: Namespace) -> None:
    """Refuse an output that cannot be written, or that would overwrite data or another output."""
    taken = {_identity(as_path(x)): "the file of trials" for x in getattr(arguments, "data", ())}
    for name, path in _outputs(arguments):
        flag, owner = f"--{name.replace('_', '-')}", taken.get(_identity(path))
        if name in FIGURES:
            figure_format(path)
        table = path.exists() and path.suffix.lower() in _TABLES and not _is_ours(name, path)
        if owner or table:
            raise InputError(
                f"{flag} {path} would overwrite "
                f"{owner or 'a table or a text that is not as frzoo wrote it'}. Choose another "
                f"name, such as one that ends in {_OUTPUTS[name]}."
            )
        taken[_identity(path)] = f"the output of {flag}"


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """Yield a client of the scheduler at --scheduler, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install distributed"
        ) from error
    with Client(address) as client:
        yield client
