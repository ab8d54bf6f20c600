"""The commands and their flags."""

import argparse
from argparse import BooleanOptionalAction
from typing import Any, NoReturn

from frzoo.compiler.engines import ENGINES
from frzoo.models.options import DEFAULTS, names_in, options_for
from frzoo.projections.assumptions import FIELDS
from frzoo.reporting.figures.style import KINDS
from frzoo.version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # The usage text would bury the one line that matters.
        self.exit(2, f"{self.prog}: {message}\nSee '{self.prog} --help'.\n")


def _numbers(text: str) -> list[float]:
    return [float(name) for name in names_in(text)]


def _add_integer(group: Any, flag: str, default: int, meaning: str = "") -> None:
    text = f"{meaning} (default: {default})" if meaning else f"default: {default}"
    group.add_argument(flag, type=int, default=default, metavar="N", help=text)


def _add_repeatable(group: Any, flag: str, metavar: str, meaning: str) -> None:
    group.add_argument(flag, action="append", metavar=metavar, help=meaning)


def _add_opposite(group: Any, name: str, meaning: str) -> None:
    """Add --no-name, which makes an option False where it would be None."""
    group.add_argument(f"--no-{name}", dest=name, action="store_false", default=None, help=meaning)


def _add_reading(parser: argparse.ArgumentParser, *, optional: bool) -> None:
    parser.add_argument(
        "data",
        nargs="*" if optional else "+",
        help="a CSV, TSV, text, xlsx, xls or ods file, or a bundled data set; several are stacked",
    )
    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    group.add_argument(
        "--offered", metavar="COLUMN", help="the prey at the start; for several, crabs=N1,clams=N2"
    )
    group.add_argument("--eaten", metavar="COLUMN", help="the prey eaten")
    group.add_argument("--remaining", metavar="COLUMN", help="the prey left at the end")
    group.add_argument(
        "--predators",
        metavar="COLUMN|NUMBER",
        help="per trial (default: 1); for species, crab=P1,fish=P2 or a column of labels",
    )
    group.add_argument(
        "--duration", metavar="COLUMN|NUMBER", help="such as 24h or 2d; rates come out in its unit"
    )
    group.add_argument("--se", metavar="COLUMN", help="the standard errors of means")
    group.add_argument("--sd", metavar="COLUMN", help="or their standard deviations")
    group.add_argument("--replicates", metavar="COLUMN|NUMBER", help="trials behind each mean")
    group.add_argument("--arena-size", metavar="COLUMN|NUMBER", help="makes a the space cleared")
    group.add_argument("--arena-unit", metavar="COLUMN|UNIT", help="such as cm2, m2, ml or l")
    group.add_argument("--time-unit", metavar="COLUMN|UNIT", help="s, min, h, d or week")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook, or all")
    group.add_argument(
        "--where", metavar="CONDITION", help="""keep only these rows: "exclude != 'yes'" """
    )
    _add_repeatable(group, "--collapse", "COLUMN", "names a tank that has a row for each animal")
    _add_opposite(group, "collapse", "or none has")
    _add_repeatable(group, "--covariates", "COLUMN", "has no role, whatever it looks like")
    group.add_argument("--amounts", action="store_true", help="the amount eaten may be negative")
    group.add_argument(
        "--layout",
        choices=("long", "wide", "side-by-side"),
        help="a row per trial or per density, or several tables",
    )
    meaning = "names an arena that was counted several times; again for its block"
    _add_repeatable(group, "--repeated", "COLUMN", meaning)
    _add_opposite(group, "repeated", "rows are separate trials, however they look")
    group.add_argument("--separator", metavar="CHARACTER", help="one character, tab or space")
    group.add_argument("--decimal", metavar="MARK", help="a point or a comma")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1251")


def _add_modelling(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("models")
    if command == "fit":
        group.add_argument("--model", default="holling2", metavar="NAME", help="default: holling2")
    for name, option in options_for(comparison=command != "fit").items():
        if option.in_design or command in ("fit", "compare"):
            default, how = getattr(DEFAULTS, name), option.flag
            flag = (option.flag_name or name).replace("_", "-")
            if default is True:
                flag, how = f"no-{flag}", {"action": "store_false"}
            how = how or {"action": "store_true" if default is False else BooleanOptionalAction}
            group.add_argument(f"--{flag}", dest=name, default=default, help=option.label, **how)


def _add_running(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sampling")
    _add_integer(group, "--seed", 1)
    _add_integer(group, "--draws", 1000, "per chain")
    _add_integer(group, "--chains", 4)
    group.add_argument(
        "--refit-loo", action="store_true", help="refit without each trial that has a high Pareto k"
    )
    group.add_argument(
        "--engine", choices=ENGINES, help="pymc leaves out frzoo's accelerator (default: auto)"
    )
    group.add_argument("--quiet", action="store_true", help="show no progress")
    group = parser.add_argument_group("what follows from the fit")
    for name, (label, example) in FIELDS.items():
        _add_repeatable(group, f"--{name}", "NAME=NUMBER", f'{label}, such as "{example}"')
    group = parser.add_argument_group("output")
    meaning = "a page, .docx for Word or .xlsx for Excel; may be repeated (default: report.html)"
    _add_repeatable(group, "--out", "FILE", meaning)
    _add_repeatable(group, "--figure", "FILE", "for a paper, as PDF, SVG, PNG or TIFF")
    for kind in list(KINDS)[1:]:
        _add_repeatable(group, f"--{kind}-figure", "FILE", f"a figure: {KINDS[kind].lower()}")
    group.add_argument("--draws-csv", metavar="FILE", help="the posterior draws, as for R")
    group.add_argument("--json", metavar="FILE", help="every reported figure, as JSON")
    group.add_argument(
        "--save", metavar="FILE", help="the fits as NetCDF, for frzoo.load and ArviZ"
    )
    group = parser.add_argument_group("the look of the figures, in reports too")
    group.add_argument("--width", type=float, metavar="MM", help="default: 84, or 174 with panels")
    group.add_argument("--colour", "--color", action="store_true", help="in place of grey")
    group.add_argument("--xlabel", metavar="TEXT", help="for the axis of the prey offered")
    group.add_argument("--ylabel", metavar="TEXT", help="for that of the prey eaten")
    _add_repeatable(group, "--names", "OLD=NEW", "rename a group; may be repeated")
    _add_repeatable(group, "--italic", "COLUMN", "its levels, or one level, in italics")
    group.add_argument("--log", action="store_true", help="a logarithmic axis of the prey offered")


def _add_designing(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the trials that could be run")
    group.add_argument(
        "--max-prey", type=int, required=True, metavar="N", help="the most prey to offer"
    )
    _add_integer(group, "--min-prey", 1)
    group.add_argument(
        "--try-predators", type=_numbers, metavar="A,B", help="default: those used so far"
    )
    group.add_argument(
        "--try-durations",
        type=_numbers,
        metavar="A,B",
        help="default: --duration, or those used so far",
    )
    _add_integer(group, "--particles", 500)
    _add_integer(group, "--seed", 1)


def _add_suggesting(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the suggestion")
    goals = ("total", "estimation", "discrimination")
    group.add_argument("--goal", choices=goals, default="total", help="default: total")
    group.add_argument("--batch", type=int, default=1, metavar="N", help="trials to run together")
    group.add_argument("--out", metavar="FILE", help="also write a page")


def _add_studying(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the study")
    group.add_argument(
        "--designs", type=names_in, metavar="A,B", help="such as random,sequential:total"
    )
    _add_integer(group, "--trials", 25, "in each experiment")
    _add_integer(group, "--truths", 2, "parameter sets for each model")
    _add_integer(group, "--repeats", 5, "experiments for each design and truth")
    _add_distributing(group, "study.csv")


def _add_batching(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("many curves in one table")
    meaning = "compare the models for each of its levels, and write a row for each; may be repeated"
    _add_repeatable(group, "--each", "COLUMN", meaning)
    group.add_argument(
        "--replaced",
        metavar="COLUMN",
        help="says of each curve whether its prey were replaced (default: a column 'replaced')",
    )
    _add_distributing(group, "curves.csv")


def _add_distributing(group: Any, table: str) -> None:
    group.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    group.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster instead")
    group.add_argument("--csv", default=table, metavar="FILE", help=f"default: {table}")


def _add_calibrating(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--models", type=names_in, metavar="A,B", help="default: every response")
    parser.add_argument("--likelihood", type=names_in, metavar="A,B", help="default: binomial")
    parser.add_argument("--mortality", action="store_true", help="add natural deaths")
    parser.add_argument("--means", action="store_true", help="fit only the means and their errors")
    parser.add_argument(
        "--families", type=names_in, metavar="A,B", help="or these kinds of model, or all"
    )
    parser.add_argument(
        "--seeds", type=int, metavar="N", help="also check the evidence's error over so many seeds"
    )
    _add_integer(parser, "--runs", 200)
    _add_integer(parser, "--seed", 1)
    parser.add_argument("--out", metavar="FILE", help="also draw the ranks, as PNG, PDF or SVG")
    _add_distributing(parser, "calibration.csv")


def _add_serving(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, metavar="N", help="default: 8765, or else a free one")
    parser.add_argument(
        "--folder",
        default="~/frzoo-bench",
        help="keeps the analyses and the bench's counts (default: %(default)s)",
    )
    parser.add_argument(
        "--no-browser", dest="browser", action="store_false", help="only print the address"
    )


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. Flags cannot be abbreviated, so that a new one never breaks a script."""
    parser = _Parser(
        prog="frzoo",
        description="Fit and compare predator-prey functional responses.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"frzoo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="command")

    def add(name: str, summary: str, *, reads: bool = False) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if reads:
            _add_reading(command, optional=name == "design")
            _add_modelling(command, name)
        return command

    _add_serving(add("app", "work in the browser, from a spreadsheet to a manuscript"))
    compare = add("compare", "fit several models, weigh them and write a report", reads=True)
    _add_running(compare)
    _add_batching(compare)
    _add_running(add("fit", "fit one model and write a report", reads=True))
    design = add("design", "say which trial to run next", reads=True)
    _add_designing(design)
    _add_suggesting(design)
    study = add("study", "simulate designs, with truths fitted to the data", reads=True)
    _add_designing(study)
    _add_studying(study)
    _add_calibrating(add("calibrate", "check the sampler on trials simulated from the priors"))
    add("models", "list the responses, likelihoods and bundled data sets")
    return parser
