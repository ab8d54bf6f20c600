"""The reader as users call it."""

import inspect
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd

from frzoo.errors import InputError, chosen, flag, listing, warn
from frzoo.runtime.files import PathLike
from frzoo.trials import names
from frzoo.trials.names import COUNTS
from frzoo.trials.reading.covariates import one_spelling
from frzoo.trials.reading.files.cells import as_text, decimal_mark
from frzoo.trials.reading.files.workbooks import ALL_SHEETS
from frzoo.trials.reading.headers import comparable, frame_table, table_in
from frzoo.trials.reading.reader import Reader, listed
from frzoo.trials.reading.roles import Roles, describe, uses_of
from frzoo.trials.reading.rows.stacking import TABLE, Reading, finished, remarks, stacked
from frzoo.trials.reading.sources import Source, origin_of, sources_in
from frzoo.trials.table import SOURCE


def reading_options(given: Mapping[str, Any], *, infer_units: bool = False) -> dict[str, Any]:
    """Complete any of the keywords of `read_trials`.

    Beside the keywords, the options have `modelled`, the columns that a model is known to use;
    `counts`, whether a count likelihood follows, if that is known; and `stacking`, whether other
    tables are read with this one.
    """
    _, *keywords = inspect.signature(read_trials).parameters.values()
    options = {item.name: given.get(item.name, item.default) for item in keywords}
    for name in ("growth", "amounts", "depletion"):
        options[name] = flag(name, options[name])
    options["covariates"] = listed(options["covariates"])
    return options | {"infer_units": infer_units, "modelled": (), "counts": None, "stacking": False}


def _opened(source: Any, options: Mapping[str, Any]) -> tuple[Reader, list[Source], str]:
    reader = Reader({role: options[name] for name, role in names.OPTIONS.items()}, options)
    sources = sources_in(source, options, reader.named(*COUNTS))
    if len(sources) > 1:
        reader = reader.with_units()
    return reader, sources, origin_of(sources)


def _from_each(sources: list[Source], read: Callable[[Source], Any]) -> dict[str, Any]:
    found = {}
    for source in sources:
        try:
            found[source.title] = read(source)
        except InputError as error:
            if len(sources) == 1:
                raise
            raise type(error)(f"In {source.origin} ({source.title!r}): {error}") from None
    return found


def _joined(parts: Mapping[str, Reading], options: Mapping[str, Any]) -> Reading:
    """Stack the readings of several files or sheets. A line alone no longer names a trial."""
    located = {
        title: replace(x, lines=None, notes=[f"In {title!r}: {note}" for note in x.notes])
        for title, x in parts.items()
    }
    return stacked(located, "tables", options)


def read_with_uses(source: Any, options: Mapping[str, Any]) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the trials, and what each column with a role was taken to hold."""
    reader, sources, origin = _opened(source, options)
    parts = _from_each(sources, reader.source)
    several = (
        len(sources) > 1
        or isinstance(source, list | tuple)
        or bool(sources[0].title and options["sheet"] == ALL_SHEETS)
    )
    found = _joined(parts, options) if several else parts[sources[0].title]
    return finished(found, origin, options), found.uses


def _curves_in(
    reader: Reader, source: Source, *, several: bool
) -> tuple[dict[str, Callable[[], Reading]], Roles, list[str]]:
    """Return what reads each curve of one table, the roles, and the columns without one."""
    options = reader.options
    if isinstance(source.content, pd.DataFrame):
        whole = replace(frame_table(source.content), typed={})
    else:
        whole = table_in(source.content, reader.named(), ragged=options["layout"] == "wide")
    extra = {TABLE: [source.title] * len(whole.labels)} if several else {}
    known = {comparable(name): name for name in (*extra, *whole.columns)}
    keys = [
        known.get(comparable(x)) or chosen("column", x, whole.columns)
        for x in map(str, listed(options["each"]))
    ]
    whole, roles, _ = reader.selected(whole, source.title, keys)
    for note in whole.notes:
        warn(note)
    titles = [source.title] * len(whole.labels)
    labels = list(zip(*(one_spelling(whole.columns.get(x, titles)) for x in keys), strict=True))
    if blank := [row for row, cells in enumerate(labels) if None in cells]:
        raise InputError(
            f"{listing(keys, last='or')} is blank in {whole.locate(blank)}. Fill it in."
        )
    groups = defaultdict(list)
    for row, cells in enumerate(labels):
        groups[":".join(map(as_text, cells))].append(row)
    # A few rows may not show what 1,250 means, where the whole table does.
    mark = options["decimal"] or decimal_mark(chain(*whole.columns.values()))
    marked = replace(reader, options={**options, "decimal": mark})

    def part(rows: list[int]) -> Reading:
        return marked.rows(replace(whole.take(rows), notes=[]), dict(roles))

    unused = [
        name for name in whole.columns if name not in (*uses_of(roles), *keys, *whole.unnamed)
    ]
    return {label: partial(part, rows) for label, rows in groups.items()}, roles, unused


def read_each(
    source: Any, options: Mapping[str, Any]
) -> tuple[dict[str, Callable[[], pd.DataFrame]], str, dict[str, str]]:
    """Return what reads each data set, whose faults are then its own, how, and the uses."""
    reader, sources, origin = _opened(source, options)
    several = len(sources) > 1
    found = _from_each(sources, partial(_curves_in, reader, several=several))
    curves: dict[str, dict[str, Callable[[], Reading]]] = defaultdict(dict)
    for title, (readers, _, _) in found.items():
        for label, read in readers.items():
            curves[label][title] = read
    if not curves:
        raise InputError(f"No row meets the condition {options['where']!r}. Check its spelling.")

    def curve(label: str) -> pd.DataFrame:
        parts = {title: read() for title, read in curves[label].items()}
        return finished(_joined(parts, options) if several else parts.popitem()[1], origin, options)

    every = [roles for readers, roles, _ in found.values() if readers]
    unused = list(dict.fromkeys(name for *_, own in found.values() for name in own))
    hows = dict.fromkeys(describe({"predators": 1.0} | roles) for roles in every)
    said = [f"Read from {origin}: {'; '.join(hows)}."]
    said += [f"Only rows with {options['where']} were read."] if options["where"] else []
    said += remarks(unused, (), assumed=not any("predators" in roles for roles in every))
    by_label: Any = {label: partial(curve, label) for label in curves}
    return by_label, " ".join(said), uses_of(every[0])


def readable_curves(
    readers: Mapping[str, Callable[[], pd.DataFrame]],
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the curves that can be read, and warn of the others."""
    faults = []
    for name, reader in readers.items():
        try:
            yield name, reader()
        except InputError as error:
            faults.append(f"The curve {name!r} was left out. {error}")
    if len(faults) == len(readers):
        raise InputError(f"No curve can be read. {faults[0]}")
    for fault in faults:
        warn(fault)


def read_trials(
    source: PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame],
    *,
    offered: str | Mapping[str, str] | None = None,
    eaten: str | Mapping[str, str] | None = None,
    remaining: str | Mapping[str, str] | None = None,
    predators: str | float | Mapping[str, str] | None = None,
    duration: str | float | None = None,
    se: str | None = None,
    sd: str | None = None,
    replicates: str | int | None = None,
    arena_size: str | float | None = None,
    arena_unit: str | None = None,
    time_unit: str | None = None,
    sheet: str | int | None = None,
    layout: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    repeated: str | Sequence[str] | bool | None = None,
    depletion: bool = True,
    growth: bool = False,
    amounts: bool = False,
    where: str | None = None,
    collapse: str | Sequence[str] | bool | None = None,
    covariates: str | Sequence[str] | None = None,
    each: str | Sequence[str] | None = None,
    quiet: bool = False,
) -> Any:
    """Read feeding trials from a text file, a workbook or a DataFrame.

    The format, the header and the columns are found without help where that is safe. Where it is
    not, the error names the option that settles it. The limits are 50 MB and 50,000 trials.

    Parameters
    ----------
    source : str, path, pandas.DataFrame or a list of them
        CSV, TSV, whitespace-separated text, xlsx, xls or ods. Several are stacked, in one unit,
        with their names in a column ``table``.
    offered, eaten, remaining : str or dict, optional
        Column names. Any two will do. Without a header they are "column 1", "column 2" and so on.
        For several kinds of prey, a dict of columns by kind. Pairs such as N1 and E1, or
        offered_crabs and eaten_crabs, are found unaided.
    predators : str, number or dict, optional
        A column, or one number for all trials. 0 marks a control. It is 1 by default, unless
        some column may give it: you are then asked. For several species, a dict of columns by
        species, or a column of labels such as "crab", "2 crab + fish" and "none".
    duration : str or number, optional
        A column, or one number for all trials. It is never assumed. Rates come out in its unit,
        which "24 h" or "2d" also names.
    se, sd : str, optional
        Where rows are means: the column of their standard errors, or of the standard deviations.
        Given both, each row uses the one that it has.
        For cells such as "12.3 ± 1.4", name the column of the means.
    replicates : str or int, optional
        A column, or one number for all rows: how many trials each mean is of.
    arena_size : str or number, optional
        A column, or one number for all trials. The attack rate is then the space cleared per unit
        of time, and arenas of several sizes can be fitted together.
    arena_unit, time_unit : str, optional
        A unit such as "cm2", "L", "h" or "d", or a column of them. Any other units that the table
        states are converted to it, or else to the first.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. "all" stacks those with trials.
    layout : {"long", "wide", "side-by-side"}, optional
        A row for each trial; a row for each density with its replicates; or tables beside each
        other, to each of which the column names apply.
    separator : str, optional
        One character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Such as "utf-8" or "cp1251".
    repeated : str, list of str or False, optional
        The column or columns that name an arena which was counted several times. Counts and
        durations are then totals since its start, and become a row for each interval. False says
        that rows are separate trials, however they look.
    depletion : bool, default True
        With `repeated`: False says that eaten prey were replaced, so every interval starts with
        the prey offered.
    growth : bool, default False
        Whether more prey may remain than were offered. ``eaten`` is then negative.
    amounts : bool, default False
        Whether ``eaten`` may be negative by any amount, for ``likelihood="normal"``. Small
        negatives among fractional amounts are read without it.
    where : str, optional
        Keep only the rows that meet a condition, such as ``"exclude != 'yes' and size > 20"``.
    collapse : str, list of str or False, optional
        The column or columns that name a tank which has a row for each animal. Each tank becomes
        one trial. False says that rows are separate trials, however they look.
    covariates : str or list of str, optional
        Columns that have no role, whatever they look like.
    each : str or list of str, optional
        The column or columns that tell many curves apart. The result is then a dict of tables, for
        `compare_many`. A curve that cannot be read is left out, with a warning.
    quiet : bool, default False
        Do not print which columns were used.

    Returns
    -------
    pandas.DataFrame
        ``offered``, ``eaten``, ``predators`` and ``duration``; for means, ``eaten_sd`` and
        ``replicates``; any arena size and units; and then the other columns. Trials
        without an outcome are dropped, with a warning. Several kinds of prey have columns such
        as ``offered_crabs`` and ``eaten_crabs``. Several species of predator have columns such as
        ``predators_fish``, and their names in ``predator species``.

    Examples
    --------
    >>> import frzoo as fz
    >>> import pandas as pd
    >>> sheet = pd.DataFrame({"N0": [5, 20, 80], "Alive": [1, 8, 55]})
    >>> fz.read_trials(sheet, duration=24, quiet=True)[["offered", "eaten"]]
       offered  eaten
    0        5      4
    1       20     12
    2       80     25
    """
    options = reading_options(locals())
    if each is None:
        found, _ = read_with_uses(source, options)
        how = found.attrs[SOURCE]
    else:
        readers, how, _ = read_each(source, options)
        found = dict(readable_curves(readers))
    if not quiet:
        # A console in a legacy code page must not stop the read over one character.
        console = getattr(sys.stdout, "encoding", None) or "utf-8"
        print(how.encode(console, "replace").decode(console))
    return found
