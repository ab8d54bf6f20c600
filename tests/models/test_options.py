"""An option is declared once, and what decides the model is in the table's columns."""

import inspect
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import frzoo as fz
from frzoo.app import choices
from frzoo.cli.flags import as_flag
from frzoo.cli.main import main
from frzoo.models.building.recognition import specification_of
from frzoo.models.factories.candidates import specify_candidates
from frzoo.models.options import DEFAULTS, OPTIONS
from support import ROOT, growing, run_python

# The whole change to the package. Its check tells that a value has come as far as `ModelOptions`.
DECLARATION = """
    stirred: bool = _option(False, "bool", "The water was stirred", "If it was.", check=_arrived)

    @classmethod
    def checked("""
CHECK = """
def _arrived(name, value):
    if value:
        raise InputError("stirred has arrived")
    return value


def names_in("""
USES = """
import contextlib, inspect, io
from pathlib import Path
import pytest
import frzoo as fz
from frzoo.app import choices
from frzoo.app.layout.analysis import analysis
from frzoo.cli.main import main

trials = fz.load_dataset("pilot")
calls = {fz.holling2: trials, fz.ivlev: trials, fz.compare: trials, fz.compare_many: {"x": trials}}
for function, given in calls.items():
    assert inspect.signature(function).parameters["stirred"].default is False
    assert "stirred : bool" in function.__doc__
    with pytest.raises(fz.InputError, match="stirred has arrived"):
        function(given, stirred=True)
for command in ("fit", "compare"):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        assert main([command, "pilot", "--stirred"]) == 2
    assert "stirred has arrived" in said.getvalue()
assert "The water was stirred" in str(analysis({"name": "x", "fields": {}})[0])
fields = choices.BLANK | {"stirred": True}
assert choices.recipe_of([Path("x.csv")], fields, {}).comparing == {"stirred": True, "seed": 1}
"""


@pytest.mark.slow
def test_a_new_option_reaches_every_front_end(tmp_path):
    shutil.copytree(ROOT / "frzoo", tmp_path / "frzoo")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    path = tmp_path / "frzoo" / "models" / "options.py"
    text = path.read_text("utf-8").replace("\n    @classmethod\n    def checked(", DECLARATION)
    path.write_text(text.replace("\ndef names_in(", CHECK), "utf-8")
    result = run_python(USES, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert result.returncode == 0, result.stderr


def test_a_comparison_takes_every_option_of_a_factory():
    for function in (fz.compare, fz.compare_many):
        assert set(OPTIONS) <= set(inspect.signature(function).parameters)
    trials = fz.load_dataset("pilot")
    assert {model.steps for model in specify_candidates(trials, steps=77).values()} == {77}


def test_stacked_tables_still_grow():
    cultures = growing().rename(columns={"offered": "initial"})
    cultures["final"] = cultures["initial"] - cultures.pop("eaten")
    halves = [
        fz.read_trials(rows, offered="initial", remaining="final", growth=True, quiet=True)
        for rows in (cultures.iloc[::2], cultures.iloc[1::2])
    ]
    stacked = pd.concat(halves, ignore_index=True)
    stacked.attrs = {}
    recipes = [model.process.recipe for model in specify_candidates(stacked).values()]
    assert {x["growth"] for x in recipes} == {"logistic", "exponential"}
    assert {(x["likelihood"], x["mortality"]) for x in recipes} == {("lognormal", False)}
    plain = fz.load_dataset("pilot")
    with pytest.raises(fz.InputError, match="Only some of these trials were read with growth=True"):
        specify_candidates(pd.concat([halves[0], plain], ignore_index=True))


def test_the_share_eaten_lowers_each_default_curve_and_keeps_its_shape():
    trials = fz.load_dataset("propylea")
    usual, slow = (specify_candidates(trials, share_eaten=x) for x in (1, 0.001))
    factors = {"a": 0.001, "h": 1000, "q": 1, "dispersion": 0.001}
    for name, model in usual.items():
        first, second = (x.draw_priors(5, np.random.default_rng(0)) for x in (model, slow[name]))
        for label, draws in first.items():
            assert second[label] == pytest.approx(factors[label] * draws)


@pytest.mark.parametrize("share", [0, 5, "0.1%", True, float("nan")])
def test_a_share_that_cannot_be_is_refused(share):
    with pytest.raises(fz.InputError, match="share_eaten must be a share"):
        fz.holling2(fz.load_dataset("pilot"), share_eaten=share)


def test_the_app_reads_a_share():
    def keywords(text):
        return choices.recipe_of([ROOT], choices.BLANK | {"share_eaten": text}, {}).comparing

    assert keywords("1e-3")["share_eaten"] == 0.001
    with pytest.raises(fz.InputError, match=r"“The share of the prey .* not '0,1'"):
        keywords("0,1")


def test_the_share_leaves_alone_what_is_not_feeding():
    trials = fz.load_dataset("phytoseiulus")
    usual, slow = (
        specification_of(fz.holling2(trials, likelihood="betabinomial", mortality=True, **options))
        for options in ({}, {"share_eaten": 0.001})
    )
    assert [name for name, x in usual.priors.items() if x != slow.priors[name]] == ["a", "h"]
    with pytest.raises(fz.InputError, match="priors of abbott ignore share_eaten"):
        specify_candidates(trials, responses=["abbott"], share_eaten=0.001)


@pytest.mark.parametrize("name", OPTIONS)
def test_the_command_has_each_flag_that_advice_may_name(name, capsys):
    with pytest.raises(SystemExit):
        main(["compare", "--help"])
    flag = as_flag(name, False if getattr(DEFAULTS, name) is True else None)
    assert flag in capsys.readouterr().out.replace(",", " ").split()
