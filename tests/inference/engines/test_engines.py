"""The accelerator against plain PyMC, and what happens when it fails."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest

import frzoo as fz
from frzoo.compiler import engines, kernel, native, tape
from frzoo.inference.engines import selection
from frzoo.inference.engines.compiled_density import CompiledDensity
from frzoo.inference.engines.plain_density import PlainDensity
from frzoo.inference.reparameterisation.gaussianising import gaussianised
from frzoo.inference.reparameterisation.random_effects import reparameterised
from frzoo.inference.sampling.initialisation import starting_points
from frzoo.models.building.recognition import specification_of
from frzoo.models.responses.zoo import ZOO
from frzoo.results import fitting
from frzoo.solvers import formulas
from independent import RATES, rogers
from support import (
    BY_FISH,
    assert_sampled_well,
    fish,
    growing,
    means_of,
    run_fit,
    run_python,
    two_prey,
    two_species,
)

FACTORIES = [*RATES, "abbott", "competing_risks"]
CONTROLS = pd.DataFrame({"offered": [4, 16], "eaten": 0, "predators": 0, "duration": 24})


def on_propylea(name):
    """Each factory on Propylea, changed no more than it needs."""
    trials, options = fz.load_dataset("propylea"), {}
    if name in ZOO and ZOO[name].interferes:
        predators = np.resize([1, 2, 3], len(trials))
        trials = trials.assign(predators=predators, duration=24 / predators)
    if name == "satiation":
        options = {"priors": {"h": 0.3}}
    if name == "abbott":
        trials = pd.concat([trials, CONTROLS], ignore_index=True)
    if name == "competing_risks":
        trials = pd.concat([trials[trials["offered"] <= 16], CONTROLS], ignore_index=True)
        options = {"natural": "binomial", "priors": {"epsilon": 1}}
    return getattr(fz, name)(trials, **options)


def with_controls(factory, **options):
    return lambda: factory(pd.concat([fz.load_dataset("pilot"), CONTROLS]), **options)


OPTIONS = {
    "betabinomial": with_controls(fz.holling2, likelihood="betabinomial"),
    "poisson": with_controls(fz.holling2, likelihood="poisson", depletion=False),
    "negbinomial": with_controls(fz.holling3, likelihood="negbinomial", depletion=False),
    "gamma": lambda: fz.holling2(fz.load_dataset("pilot"), likelihood="gamma"),
    "limited": lambda: fz.holling3(fz.load_dataset("propylea"), depletion=False),
    "mortality": lambda: fz.holling2(fz.load_dataset("phytoseiulus"), mortality=True),
    "markov": with_controls(fz.generalized_holling, likelihood="markov"),
    "individuals": lambda: fz.holling2(fish(count=3), formulas=BY_FISH),
    "means": lambda: fz.holling2(means_of(fz.load_dataset("propylea")), likelihood="betabinomial"),
    "mean amounts": lambda: fz.holling2(means_of(fz.load_dataset("propylea")), likelihood="gamma"),
    "arenas": lambda: fz.holling3(fz.load_dataset("pilot").assign(arena_size=2, arena_unit="l")),
    "lognormal": lambda: fz.holling2(fz.load_dataset("pilot"), likelihood="lognormal"),
    "shares": lambda: fz.holling2(
        fz.load_dataset("pilot").eval("eaten = eaten * 0.9"), likelihood="beta"
    ),
    "parasitoid": with_controls(fz.holling2, parasitoid=True),
    "growth": lambda: fz.holling2(
        growing().assign(duration=1), growth="logistic", priors={"capacity": 9000}
    ),
    "kinds": lambda: fz.generalized_yodzis(
        two_prey()[::4].assign(duration=1), likelihood="betabinomial"
    ),
    "variation": lambda: fz.holling2(fz.load_dataset("pilot"), variation=["a", "h"]),
    "own nodes": lambda: fz.holling2(
        fz.load_dataset("pilot").eval("offered = 9 * offered"), variation="a"
    ),
    "gompertz": lambda: fz.abbott(fz.load_dataset("phytoseiulus"), mean="gompertz"),
    "beta": lambda: fz.competing_risks(fz.load_dataset("phytoseiulus")[::6], natural="beta"),
}


# A plain fit takes a minute. Other responses differ only in the rate, which the next test covers.
WHOLE_FITS = {
    **{
        x: partial(on_propylea, x)
        for x in (
            "linear",
            "holling1",
            "generalized_holling",
            "crowley_martin",
            "satiation",
            "abbott",
            "competing_risks",
        )
    },
    "parasitoid": OPTIONS["parasitoid"],
    "growth": lambda: fz.holling2(growing()[::3], growth="exponential"),
    "kinds": lambda: fz.holling2(two_prey()[::4]),
    "variation": lambda: fz.holling2(fz.load_dataset("pilot"), variation="a", parasitoid=True),
}
# One of each sort of graph. The others are checked with the slow tests, or with the long ones.
QUICK = ("holling2", "abbott", "betabinomial", "markov", "individuals")


@pytest.fixture
def uncompiled():
    """Run the plain graph in Python, which is quicker than compiling it for a few points."""
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def assert_agree(fast, plain):
    for point in np.random.default_rng(0).normal(-0.5, 0.4, (2, fast.size)):
        (value, gradient), expected = fast(point), plain(point)
        assert np.isfinite(value)
        assert value == pytest.approx(expected[0], rel=1e-12, abs=1e-8)
        np.testing.assert_allclose(gradient, expected[1], rtol=1e-10, atol=1e-8)


@pytest.mark.parametrize(
    "name",
    [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in [*FACTORIES, *OPTIONS]],
)
def test_the_engines_agree_in_density_and_gradient(name, uncompiled):
    model = OPTIONS[name]() if name in OPTIONS else on_propylea(name)
    assert_agree(*(kind(model).with_steps(16) for kind in (CompiledDensity, PlainDensity)))


@pytest.mark.slow
def test_the_engines_agree_where_each_level_has_its_own_limit():
    model = fz.holling2(two_species(), depletion=False, by="species")
    assert_agree(CompiledDensity(model), PlainDensity(model))


@pytest.mark.slow
def test_the_engines_agree_in_other_coordinates(uncompiled):
    model, rng = OPTIONS["individuals"](), np.random.default_rng(0)
    specification, density = specification_of(model), CompiledDensity(model).with_steps(4)
    candidates = starting_points(specification, density, rng)
    fast, (mode,) = reparameterised(specification, density, candidates)
    fast = fast.changed(gaussianised(fast, mode.around(200, rng))[0]).changed(mode.unwhitened)
    plain = PlainDensity(model).with_steps(4)
    for change in reversed(fast.changes):
        plain = plain.changed(change)
    assert_agree(fast, plain)
    points = rng.standard_normal((3, fast.size))
    np.testing.assert_allclose(fast.log_densities(points), plain.log_densities(points), rtol=1e-11)
    for name, values in fast.constrain(points).items():
        np.testing.assert_allclose(values, plain.constrain(points)[name], rtol=1e-10)


def refuse(*arguments, **options):
    raise OSError("no executable memory")


@pytest.fixture
def afresh(monkeypatch):
    """Forget which kernels were trusted and which failures were reported."""
    monkeypatch.setattr(formulas, "_trusted", {})
    monkeypatch.setattr(selection, "_agreed", set())
    monkeypatch.setattr(engines, "_reported", set())
    kernel._address.cache_clear()


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(x, marks=pytest.mark.slow if x in QUICK else pytest.mark.long)
        for x in WHOLE_FITS
    ],
)
def test_the_engines_agree_in_evidence_and_the_plain_one_uses_nothing_of_ours(
    name, monkeypatch, afresh, tmp_path
):
    model = WHOLE_FITS[name]()
    fast, density = run_fit(model), CompiledDensity(model)
    assert_agree(density, PlainDensity(model))
    assert "nutpie" in fast.methods
    monkeypatch.setattr(kernel, "trace", lambda *_: pytest.fail("a kernel was traced"))
    monkeypatch.setattr(native, "address_of", lambda *_: pytest.fail("LLVM was called"))
    monkeypatch.delattr("nutpie._lib.PyMcModel")
    plain = run_fit(model, engine="pymc", draws=500)
    assert plain.evidence.converged
    assert plain.evidence.log == pytest.approx(fast.evidence.log, abs=0.05)
    assert "nutpie" not in plain.methods
    if name == "holling2":
        assert_sampled_well(plain)
        fz.report(pickle.loads(pickle.dumps(plain)), tmp_path / "report.html")


def engine_for(model):
    return selection.on_best_engine(model, None, lambda density: density.engine)


def test_the_fast_engine_is_used_unless_the_plain_one_is_asked_for(propylea, monkeypatch):
    model = fz.holling2(propylea)
    assert engine_for(model) == "compiled"
    monkeypatch.setenv("FRZOO_ENGINE", "pymc")
    assert engine_for(model) == "pymc"
    assert selection.on_best_engine(model, "auto", lambda density: density.native)
    with pytest.raises(fz.InputError, match="Unknown engine 'stan'"):
        fz.fit(model, engine="stan")
    monkeypatch.setenv("FRZOO_ENGINE", "fast")
    with pytest.raises(fz.InputError, match="Unknown FRZOO_ENGINE 'fast'"):
        fz.fit(model)


def test_a_compiler_that_fails_is_reported_once(propylea, monkeypatch, afresh):
    monkeypatch.setattr(native, "_engine", refuse)
    with pytest.warns(fz.FrzooWarning, match="no executable memory.*plain PyMC") as caught:
        assert [engine_for(item(propylea)) for item in (fz.holling2, fz.holling3)] == ["pymc"] * 2
        means = specification_of(fz.holling2(propylea)).outcomes({"a": 0.1, "h": 0.7}).mean()
    assert len(caught) == 1
    offered = propylea["offered"].to_numpy()
    np.testing.assert_allclose(means[0], offered * rogers(0.1, 0.7, offered, 24), rtol=1e-6)


@pytest.mark.parametrize("fault", ["value", "gradient"])
def test_a_compiler_that_is_wrong_is_not_trusted(propylea, monkeypatch, afresh, fault):
    def wrong(formula):
        def spoilt(*inputs):
            result = formula(*inputs)
            if fault == "value":
                return result * (1 + 1e-6)
            result.slopes = {key: 1.001 * slope for key, slope in result.slopes.items()}
            return result

        return spoilt if formula is np.exp else formula

    monkeypatch.setattr(tape, "trace", lambda formula, *sizes: kernel.trace(wrong(formula), *sizes))
    with pytest.warns(fz.FrzooWarning, match="numbers differ"):
        assert engine_for(fz.holling2(propylea)) == "pymc"


def test_a_kernel_that_is_wrong_gives_way_to_numpy(monkeypatch, afresh):
    run = kernel.run
    monkeypatch.setattr(kernel, "run", lambda *inputs: run(*inputs) + 0.01)
    with pytest.warns(fz.FrzooWarning, match="numbers differ"):
        assert formulas.evaluate(np.square, [2.0, 3.0]).tolist() == [[4, 9]]


@pytest.mark.slow
def test_without_nutpies_private_class_pymc_samples(propylea, monkeypatch, afresh):
    model = fz.holling2(propylea[::6], depletion=False, likelihood="poisson", priors={"h": 0.5})
    monkeypatch.delattr("nutpie._lib.PyMcModel")
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = fz.fit(model, seed=1, chains=2, draws=1000, progress=False)
    assert sum("nutpie failed" in str(item.message) for item in caught) == 1
    assert fit.run.engine == "pymc"
    assert fit.evidence.log == pytest.approx(fz.quadrature(model).log, abs=0.05)
    assert run_fit(model, chains=2, engine="pymc").evidence == fit.evidence


def test_a_loop_of_the_users_goes_to_plain_pymc_without_a_word():
    with pm.Model() as model:
        rate = pm.Normal("rate")
        ends = fz.integrate(lambda y: [y[1], -rate * y[0]], [1.0, 0.0], duration=1)
        pm.Normal("seen", ends, observed=[0.5, -0.8])
    assert engine_for(model) == "pymc"


def test_a_failure_of_ours_is_not_called_bad_input(propylea, monkeypatch):
    monkeypatch.setattr(fitting, "assemble", lambda *_: {}["oops"])
    with pytest.raises(RuntimeError, match="No model could be fitted") as caught:
        fz.compare([fz.linear(propylea)], draws=100, progress=False)
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.long
def test_the_command_reports_without_nutpies_class_and_without_our_jit(tmp_path):
    code = """
import sys
import nutpie._lib
from frzoo.cli.main import main
from frzoo.compiler import native

del nutpie._lib.PyMcModel
if sys.argv[1] == "both":
    native._engine = None
sys.exit(main(["compare", "propylea", "--quiet", *sys.argv[2:]]))
"""
    small = ["--models", "holling2,holling3", "--likelihood", "binomial"]
    for broken in ("nutpie", "both"):
        result = run_python(code, broken, *small, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        assert result.stderr.count("plain PyMC takes over") == 1
        page = tmp_path / "report.html"
        assert "The trials favour holling2" in page.read_text("utf-8")
        page.unlink()


def test_round_off_in_means_of_huge_counts_is_no_fault_of_the_accelerator():
    offered = np.array([1e5, 3e5, 1e6, 3e6])
    means = pd.DataFrame({"offered": offered, "eaten": offered / 7, "eaten_sd": offered / 300})
    means = means.assign(replicates=2, predators=1, duration=1)
    model = fz.holling2(means, depletion=False, likelihood="negbinomial")
    assert selection.on_best_engine(model, "auto", lambda density: density.native)
