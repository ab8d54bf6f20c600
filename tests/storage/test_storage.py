import datetime
import json
import signal

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import frzoo as fz
from frzoo.analyses.screening import one_model
from frzoo.inference.engines.compiled_density import CompiledDensity
from frzoo.trials.records import table_from_record, table_to_record
from support import POSIX_ONLY, ROOT, means_of, run_fit, run_python

SAMPLES = ROOT / "tests" / "samples"


@pytest.mark.slow
def test_a_fit_loaded_in_a_new_process_gives_the_same_everything(type2, tmp_path):
    type2.save(tmp_path / "fit.nc")
    code = """
import nutpie, frzoo as fz
nutpie.sample = None
fit = fz.load("fit.nc")
print(fit.summary().to_csv(), fit.predict([5, 50]).to_csv(), fit.evidence, fit.dic, fit.loo.elpd)
fz.report(fit, "loaded.html")
"""
    child = run_python(code, cwd=tmp_path)
    assert child.stderr == ""
    parts = (
        type2.summary().to_csv(),
        type2.predict([5, 50]).to_csv(),
        type2.evidence,
        type2.dic,
        type2.loo.elpd,
    )
    assert child.stdout == " ".join(map(str, parts)) + "\n"
    assert (tmp_path / "loaded.html").read_bytes() == fz.report(
        type2, tmp_path / "own.html"
    ).read_bytes()


def test_arviz_opens_a_fit_alone_and_the_model_comes_back(overdispersed, tmp_path):
    path = overdispersed.save(tmp_path / "fit.nc")
    with az.from_netcdf(path) as tree:
        assert az.loo(tree).elpd == pytest.approx(overdispersed.loo.elpd)
    loaded = fz.load(path)
    xr.testing.assert_equal(loaded.idata, overdispersed.idata)
    pd.testing.assert_frame_equal(loaded.trials, overdispersed.trials)
    point = np.array([-2.0, -0.3, -3.0])
    assert CompiledDensity(loaded.model)(point)[0] == CompiledDensity(overdispersed.model)(point)[0]


def test_a_comparison_comes_back_with_any_names(type2, type3, tmp_path):
    names = ["a/b <i>$x$", "型 III"]
    result = fz.compare(dict(zip(names, (type2, type3), strict=True)), prior_odds={names[1]: 5})
    loaded = fz.load(result.save(tmp_path / "比較.nc"))
    pd.testing.assert_frame_equal(loaded.table, result.table, check_exact=True)
    pd.testing.assert_frame_equal(loaded.predict(), result.predict(), check_exact=True)


def test_tables_of_every_kind_survive():
    table = pd.DataFrame(
        {
            "a/b": [1, 2],
            "温度": [0.1 + 0.2, np.nan],
            "label": ["NA", None],
            "mixed": [1, "1"],
            "kind": pd.Categorical(["y", "x"], ["y", "x", "z"], ordered=True),
            "count": pd.array([1, None], dtype="Int64"),
            "flag": [True, False],
            "when": pd.to_datetime(["2024-03-01 10:00", None]).tz_localize("Europe/Athens"),
            "lasted": pd.to_timedelta([1.5, None], unit="h"),
            "day": [datetime.date(2024, 3, 1), datetime.time(9, 30)],
            7: np.array([1, 2], dtype=np.float32),
        }
    )
    for index in (pd.Index(["x", "x"], name="id"), pd.MultiIndex.from_tuples([(1, "a"), (2, "b")])):
        table.index = index
        pd.testing.assert_frame_equal(
            table_from_record(json.loads(json.dumps(table_to_record(table)))), table
        )


def test_an_own_response_and_an_unusual_prior_must_be_given_again(propylea, tmp_path):
    def define(scale):
        @fz.response
        def ivlev(N, P, a, h):
            return -np.expm1(-a * h * N) / (h * scale)

        return ivlev

    priors = {"h": pm.HalfStudentT.dist(4, sigma=1)}
    fit = run_fit(define(1)(propylea, priors=priors), draws=200)
    path = fit.save(tmp_path / "fit.nc")
    with pytest.raises(fz.InputError, match=r"responses=\[ivlev\]"):
        fz.load(path)
    with pytest.raises(fz.InputError, match="differs from the one that was fitted"):
        fz.load(path, responses=[define(2)])
    loaded = fz.load(path, responses=[define(1)])
    pd.testing.assert_frame_equal(loaded.predict(), fit.predict())
    pd.testing.assert_frame_equal(
        fz.load(loaded.save(path), responses=[define(1)]).summary(), fit.summary()
    )
    with pytest.raises(fz.InputError, match=r"HalfStudentT.*priors="):
        loaded.model  # noqa: B018
    whole = fz.load(path, responses=[define(1)], priors=priors)
    assert (
        CompiledDensity(whole.model)(np.zeros(2))[0] == CompiledDensity(fit.model)(np.zeros(2))[0]
    )


def test_files_of_format_1_still_open():
    # Written by release 0.1.0. Never make these again: a later release must read them as they are.
    expected = json.loads((SAMPLES / "format1.json").read_text("utf-8"))
    fit, comparison = (fz.load(SAMPLES / f"format1_{kind}.nc") for kind in ("fit", "comparison"))
    assert fit.summary()["mean"].to_dict() == pytest.approx(expected["means"], rel=1e-12)
    assert fit.predict([5, 50])["mean"].tolist() == pytest.approx(expected["predicted"], rel=1e-6)
    assert fit.evidence.log == expected["log_evidence"]
    assert fit.trials["site"].tolist() == ["池 <1>"] * 6
    assert CompiledDensity(fit.model)(np.full(3, -1.0))[0] == pytest.approx(
        expected["log_density"], rel=1e-6
    )
    assert comparison.table["probability"].to_dict() == pytest.approx(expected["probabilities"])


@pytest.mark.parametrize("kind", ["groups", "individuals", "abbott", "competing_risks"])
def test_other_kinds_of_model_in_format_1_still_open(kind):
    # Written by release 0.1.0, like those above. All but the mites' trials are simulated.
    expected = json.loads((SAMPLES / "format1_kinds.json").read_text("utf-8"))[kind]
    fit = fz.load(SAMPLES / f"format1_{kind}.nc")
    assert fit.summary()["mean"].to_dict() == pytest.approx(expected["means"], rel=1e-12)
    predicted = fit.predict([5, 40], individual="typical")["mean"]
    assert predicted.tolist() == pytest.approx(expected["predicted"], rel=1e-6)
    density = CompiledDensity(fit.model)
    assert density(np.full(density.size, -0.1))[0] == pytest.approx(
        expected["log_density"], rel=1e-6
    )
    assert fit.methods.startswith("We analysed")


def test_files_of_format_2_still_open():
    # An own model, one changed by pm.do and one from the plain engine. Never make it again.
    expected = json.loads((SAMPLES / "format2.json").read_text("utf-8"))
    result = fz.load(SAMPLES / "format2_comparison.nc")
    assert result.table["probability"].to_dict() == pytest.approx(expected["probabilities"])
    assert result.table["elpd_loo"].to_dict() == pytest.approx(expected["elpd_loo"])
    for name, fit in result.fits.items():
        assert fit.summary()["mean"].to_dict() == pytest.approx(expected["means"][name], rel=1e-12)
        assert {"log_prior", "prior_predictive"} <= set(fit.idata.children)
    predicted = result.fits["fixed"].predict([5, 50])["mean"]
    assert predicted.tolist() == pytest.approx(expected["predicted"], rel=1e-6)
    assert "nutpie" not in result.fits["plain"].methods


def test_means_with_units_in_format_2_still_open():
    # The Propylea trials as means, in invented arenas. Never make it again.
    expected = json.loads((SAMPLES / "format2_means.json").read_text("utf-8"))
    fit = fz.load(SAMPLES / "format2_means.nc")
    assert fit.summary()["mean"].to_dict() == pytest.approx(expected["means"], rel=1e-12)
    assert fit.summary().loc["a", "unit"] == "cm²/h"
    assert fit.predict([5, 40])["mean"].tolist() == pytest.approx(expected["predicted"], rel=1e-6)
    # The sample's own log density is of a less exact likelihood, so a fresh model is the measure.
    table = means_of(fz.load_dataset("propylea"))
    table = table.assign(arena_size=[60, 120] * 3, arena_unit="cm2", time_unit="h")
    table.loc[4, "eaten_se"] = np.nan
    opened, fresh = (
        CompiledDensity(model)(np.full(3, -0.1))[0]
        for model in (fit.model, fz.holling2(table, likelihood="betabinomial"))
    )
    assert opened == pytest.approx(fresh, rel=1e-6)


@pytest.mark.slow
@POSIX_ONLY
def test_a_kill_during_a_save_leaves_the_earlier_file_whole(type2, tmp_path):
    path = type2.save(tmp_path / "fit.nc")
    before = path.read_bytes()
    code = """
import os, signal, sys, h5py, frzoo as fz
fit, write, calls = fz.load(sys.argv[1]), h5py.Dataset.__setitem__, []
def dying(self, key, value):
    write(self, key, value)
    calls.append(key)
    if len(calls) == 8:
        self.file.flush()
        os.kill(os.getpid(), signal.SIGKILL)
h5py.Dataset.__setitem__ = dying
fit.save(sys.argv[1])
"""
    assert run_python(code, path).returncode == -signal.SIGKILL
    (partial,) = tmp_path.glob(".*.partial")
    assert 0 < partial.stat().st_size < len(before)
    assert path.read_bytes() == before


def test_files_that_are_not_ours_name_the_cause(type2, tmp_path):
    path = tmp_path / "fit.nc"
    whole = type2.save(path).read_bytes()
    with h5py.File(path, "r+") as file:
        file.attrs["frzoo_format"] = 99
    with pytest.raises(fz.InputError, match=r"format 99.*Upgrade"):
        fz.load(path)
    type2.idata.to_netcdf(path, engine="h5netcdf")
    with pytest.raises(fz.InputError, match="not saved by frzoo"):
        fz.load(path)
    for content in (whole[: len(whole) // 2], b"offered,eaten\n4,4\n"):
        path.write_bytes(content)
        with pytest.raises(fz.InputError, match="not a saved fit, or is damaged"):
            fz.load(path)
    with pytest.raises(fz.InputError, match="does not exist"):
        type2.save(tmp_path / "nowhere" / "fit.nc")


@pytest.mark.parametrize("kind", ["prey", "parasitoid", "growth", "variation"])
def test_format_2_experiments_still_open(kind):
    expected = json.loads((SAMPLES / "format2_experiments.json").read_text("utf-8"))[kind]
    fit = fz.load(SAMPLES / f"format2_{kind}.nc")
    assert fit.summary()["mean"].to_dict() == pytest.approx(expected["means"], rel=1e-12)
    predicted = fit.predict([5, 40], individual="typical")["mean"]
    assert predicted.tolist() == pytest.approx(expected["predicted"], rel=1e-6)
    first = {name: values[0, :1] for name, values in fit.draws.items()}
    stored = fit.idata["log_likelihood"]["eaten"][0, 0]
    np.testing.assert_allclose(fit.specification.log_likelihood(first, None)[0], stored, atol=0.01)
    assert set(fit.model.named_vars) >= set(fit.idata["posterior"].data_vars)


@pytest.mark.parametrize(
    "damage", [True, [], {"trials": {"columns": [{"dtype": "int64", "values": [10**30]}]}}]
)
def test_a_record_of_the_wrong_shape_is_called_damaged(damage, tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes((SAMPLES / "format1_fit.nc").read_bytes())
    with h5py.File(path, "r+") as file:
        record = json.loads(file.attrs["frzoo_fit"]) | {"specification": damage}
        file.attrs["frzoo_fit"] = json.dumps(record)
    with pytest.raises(fz.InputError, match="damaged"):
        fz.load(path)


@pytest.mark.parametrize("damage", [{"groups": []}, {"odds": {}}, {"failures": 3}, {"groups": {}}])
def test_a_damaged_comparison_is_called_so(damage, tmp_path):
    path = tmp_path / "comparison.nc"
    path.write_bytes((SAMPLES / "format1_comparison.nc").read_bytes())
    with h5py.File(path, "r+") as file:
        record = json.loads(file.attrs["frzoo_comparison"]) | damage
        file.attrs["frzoo_comparison"] = json.dumps(record)
    with pytest.raises(fz.InputError, match="damaged"):
        fz.load(path)


def test_a_file_of_weighed_amounts_opens():
    # The invented table of amounts with zeros, less one row. Never make it again.
    fit = fz.load(SAMPLES / "format3_normal.nc")
    assert list(fit.summary().index[:4]) == ["a", "h", "noise", "dispersion"]
    assert fit.trials["eaten"].min() == -0.06
    assert "we left out 1 that did not meet" in fit.methods
    assert "marginal Gaussianising transform" in fit.run.reparameterisations
    assert fit.predict([54])["mean"].item() == pytest.approx(3.6, abs=0.5)


def test_a_file_with_mixed_predators_a_thermal_curve_and_projections_opens():
    # Simulated trials. Never make it again.
    fit = fz.load(SAMPLES / "format3_beyond.nc")
    assert (len(fit.trials), fit.combined()["trials"].sum()) == (80, 40)
    assert fit.findings["answer"][0] == "fewer"
    assert "a_T_opt" in fit.summary().index
    assert all(x in repr(fit) for x in ("120 ± 15", "at 0.05 per h"))


def test_a_file_with_an_expected_share_opens():
    # Simulated trials. Never make it again.
    fit = fz.load(SAMPLES / "format3_slow.nc")
    assert fit.specification.with_default_priors().priors == fit.specification.priors
    assert "expected a share of about 0.0001 to be eaten" in fit.methods
    assert "share_eaten" not in repr(fit)


def test_files_of_format_3_open_with_their_findings(monkeypatch):
    # Simulated trials, with screened shapes, a test and joint priors. Never make them again.
    monkeypatch.setattr(one_model, "on_best_engine", None)
    expected = json.loads((SAMPLES / "format3.json").read_text("utf-8"))
    for name, figures in expected.items():
        result = fz.load(SAMPLES / f"format3_{name}.nc")
        assert result.findings["answer"].tolist() == figures["answers"]
        assert result.findings["probability"].tolist() == pytest.approx(figures["probabilities"])
    density = CompiledDensity(result.model)
    assert density(np.full(density.size, -0.1))[0] == pytest.approx(figures["log_density"])
