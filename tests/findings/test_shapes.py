"""Verdicts on the shape and on interference, for trials that none of our models made."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import frzoo as fz
from frzoo.reporting.content.verdicts import cautions
from frzoo.results.averaging.shapes import Level
from frzoo.results.averaging.weighing import Support, Verdict
from scenarios import KINDS, TWO, experiment
from support import CASES, finding, run_compare, run_fit

pytestmark = pytest.mark.filterwarnings("ignore::frzoo.FrzooWarning")


def answers(kind, seed):
    """Yield whether each answer is right, and the probability that it was given."""
    trials, truth = experiment(kind, seed)
    by = "habitat" if "habitat" in trials else None
    result = run_compare(trials, by=by)
    assert {"holling2 (binomial)", "generalized_holling (betabinomial)"} <= set(result.fits)
    assert kind != "dome" or not any("Offer more prey" in note for note in result.notes)
    for group, shape in zip(TWO if by else [""], truth["shape"], strict=True):
        row = finding(result, "shape", group=group)
        yield row["answer"] == shape, row["probability"]
    for question in sorted(truth.keys() - {"shape"}):
        row = finding(result, question)
        yield row["answer"] == truth[question], row["probability"]


@pytest.mark.parametrize(
    ("kinds", "seeds"),
    [
        (list(KINDS)[:4], (0,)),
        pytest.param(list(KINDS)[4:], (0,), marks=pytest.mark.long),
        pytest.param(list(KINDS), (1,), marks=pytest.mark.long),
    ],
)
def test_a_sample_of_the_scenarios_agrees_with_85_percent_right(kinds, seeds):
    given = [answer for kind in kinds for seed in seeds for answer in answers(kind, seed)]
    decided = [right for right, chance in given if chance >= 0.75]
    assert all(decided)
    assert stats.binomtest(len(decided), len(given), 0.85, alternative="less").pvalue > 0.05


@pytest.mark.slow
def test_sigmoid_predators_that_interfere():
    trials = fz.read_trials(CASES / "sigmoid-with-interference.csv", depletion=False, quiet=True)
    result = run_compare(trials, depletion=False)
    for question, answer in ("shape", "III"), ("interference", "yes"):
        assert finding(result, question)["answer"] == answer
        assert finding(result, question)["probability"] > 0.95
    handling = result.leading.summary().loc["h"]
    assert handling["lower"] < 0.5 < handling["upper"]


def test_each_level_has_its_own_shape():
    trials, _ = experiment("two_shapes", seed=2)
    options = {"responses": ["holling2", "holling3"], "likelihood": "binomial"}
    result = run_compare(trials, by="habitat", **options)
    assert [finding(result, "shape", group=x)["answer"] for x in TWO] == ["II", "III"]
    assert "The shapes differ by habitat" in finding(result, "shape", group="bare")["sentence"]
    assert finding(result, "difference")["answer"] == "yes"
    assert "next step" not in str(result)


def shapes_from(**models):
    return Verdict(Level(np.ones(1, dtype=bool)), models, {}, lines=True).shapes


def of_one_shape(shape, log_evidence=0.0):
    return Support({shape: 1.0}, {shape: 1.0}, log_evidence=log_evidence)


def test_shapes_start_at_their_stated_odds_however_many_models_each_has():
    models = {
        f"{x} {n}": of_one_shape(x) for n, x in enumerate(["II"] * 4 + ["III", "linear", "IV"])
    }
    assert shapes_from(**models).to_dict() == pytest.approx(
        {"II": 0.425, "III": 0.425, "linear": 0.1, "IV": 0.05}
    )


def test_a_model_of_two_shapes_gives_each_the_evidence_of_its_part():
    # Z(III) = 2 × 0.6 / 0.8. Z(II) = (2 × 0.4 + 1) / (0.2 + 1), over both models' prior mass.
    general = Support({"II": 0.2, "III": 0.8}, {"II": 0.4, "III": 0.6}, log_evidence=np.log(2))
    assert shapes_from(general=general, plain=of_one_shape("II"))["III"] == pytest.approx(0.5)


def among(prey):
    """The same counts on a type II curve, at densities that start from so many prey."""
    densities = np.repeat([1, 4, 16, 64], 3)
    trials = pd.DataFrame({"eaten": np.round(8 * densities / (6 + densities))})
    return trials.assign(offered=prey * densities, predators=1, duration=1)


def on_a_grid(trials, q):
    """The log evidence under the mixture of priors, for each value of q."""
    x, y = np.meshgrid(np.linspace(-30, 8, 300), np.linspace(-12, 30, 300))
    shifts, shares = range(0, 15, 2), [0.8] + [0.2 / 7] * 7
    pairs = zip(shifts, shares, strict=True)
    prior = sum(p * stats.norm.pdf(x, -s, 2) * stats.norm.pdf(y, s, 2) for s, p in pairs)
    relative = trials["offered"] / stats.gmean(trials["offered"])
    typical, logs = stats.gmean(trials["offered"]), []
    for exponent in q:
        total = 0
        for N, eaten in trials["eaten"].groupby(relative):
            rate = typical / (np.exp(-x) / N ** (1 + exponent) + np.exp(y))
            total += eaten.sum() * np.log(rate) - len(eaten) * rate
        logs.append(special.logsumexp(total, b=prior))
    return np.array(logs)


@pytest.mark.parametrize("prey", [2, 20_000, 2_000_000])
def test_slow_feeding_favours_no_shape(prey):
    options = {"responses": ["holling2", "holling3"], "likelihood": "poisson", "depletion": False}
    result = run_compare(among(prey), **options)
    exact = np.subtract(*on_a_grid(among(prey), [0, 1]))
    assert exact == pytest.approx(0.7, abs=0.15)
    assert special.logit(result.shape_probabilities["II"]) == pytest.approx(exact, abs=0.15)
    assert ("may sway the rates and the table" in " ".join(cautions(result))) == (prey > 2)
    assert prey != 20_000 or np.log(result.bayes_factor(*result.fits)) < exact - 1


def test_slow_feeding_does_not_bend_the_exponent():
    fit = run_fit(fz.generalized_holling(among(20_000), likelihood="poisson", depletion=False))
    q = np.linspace(-0.98, 5, 150)
    weights = special.softmax(on_a_grid(among(20_000), q) + stats.logistic.logpdf(q, 0.5, 0.5))
    (support,) = fit.verdicts[0].models.values()
    median, *_, above = support.exponent
    assert median == pytest.approx(np.interp(0.5, weights.cumsum() - weights / 2, q), abs=0.05)
    assert above == pytest.approx(weights[q > 0].sum(), abs=0.05)
    assert np.median(fit.draws["q"]) < median - 0.5


def test_the_share_that_the_warning_names_gives_the_plateau_of_scattered_slow_feeding(tmp_path):
    rng, offered = np.random.default_rng(3), np.repeat([2, 5, 10, 20, 50, 100, 200], 4) * 10_000
    eaten = rng.poisson(80 * offered / (400_000 + offered) * rng.gamma(4, 1 / 4, len(offered)))
    trials = pd.DataFrame({"offered": offered, "eaten": eaten, "predators": 1, "duration": 1})
    usual = run_fit(fz.holling2(trials, likelihood="betabinomial"))
    for texts in (cautions(usual), usual.impact(abundance=1).sentences):
        assert "Fit again with share_eaten=0.0001." in " ".join(texts)
    fit = run_fit(fz.holling2(trials, likelihood="betabinomial", share_eaten=1e-4))
    fit = fz.load(fit.save(tmp_path / "fit.nc"))
    lower, upper = np.quantile(1 / fit.draws["h"], [0.025, 0.975])
    assert 40 < lower < 80 < upper < 400
    assert cautions(fit) == []
    assert "expected a share of about 0.0001 to be eaten" in fit.methods


@pytest.mark.parametrize("seed", range(4))
def test_lower_curves_are_found_where_no_draw_comes_near_them(seed):
    # The default dispersion lets so few be eaten of any curve, so the weights are all alike.
    trials = pd.DataFrame({"offered": [1e4, 1e5, 1e6, 1e7], "eaten": [0, 0, 1, 1]})
    model = fz.holling3(trials.assign(predators=1, duration=1), likelihood="betabinomial")
    fit = run_fit(model, seed=seed)
    rng, logs = np.random.default_rng(0), []
    for shift in range(0, 15, 2):
        a, h, dispersion = np.exp(rng.normal([-shift, shift, -shift], [2, 2, 1.5], (50_000, 3))).T
        relative = (trials["offered"] / stats.gmean(trials["offered"])).to_numpy()[:, None]
        p = -np.expm1(-a * relative / (1 + a * h * relative**2))
        shapes = 10 * p / dispersion, 10 * (1 - p) / dispersion
        chances = stats.betabinom.pmf(trials[["eaten"]], trials[["offered"]].astype(int), *shapes)
        logs.append(np.log(np.nan_to_num(chances).prod(axis=0).mean()))
    exact = special.logsumexp(logs, b=[1] + [0.25 / 7] * 7)
    assert fit.evidence.log + np.log(fit.robust.weights.mean()) == pytest.approx(exact, abs=0.2)


def test_the_advice_on_the_share_follows_what_was_eaten(propylea):
    def warned(trials, **options):
        return " ".join(cautions(run_fit(fz.holling2(trials, **options), draws=200)))

    assert "Fit again with share_eaten=1.0." in warned(propylea, share_eaten=1e-4)
    assert "share_eaten" not in warned(among(0.01), likelihood="poisson", depletion=False)
    both = pd.concat([among(2).assign(size="small"), among(200_000).assign(size="large")])
    assert "Fit the groups apart" in warned(both, by="size", likelihood="poisson", depletion=False)
    # A dispersion near 0 favours the lower curves too, though a good share is eaten.
    offered = np.repeat([5_000, 20_000, 50_000, 200_000], 5)
    eaten = np.random.default_rng(0).binomial(offered, 0.3 / (1 + offered / 80_000))
    tidy = pd.DataFrame({"offered": offered, "eaten": eaten, "predators": 1, "duration": 1})
    assert "share_eaten" not in warned(tidy, likelihood="betabinomial")


def test_means_that_round_to_nothing_are_warned_of():
    means = {"offered": [200, 800, 3200], "eaten": [0.01, 0.03, 0.05], "eaten_sd": 0.01}
    trials = pd.DataFrame(means).assign(replicates=3, predators=1, duration=1)
    assert "too small to be of whole prey" in str(run_fit(fz.holling2(trials), draws=200))


def test_a_bad_fit_comes_first_and_no_shape_is_asserted():
    offered = np.repeat([10, 20, 40, 80, 160], 8)
    trials = pd.DataFrame({"offered": offered, "eaten": np.repeat([9, 2, 35, 4, 70], 8)})
    result = run_compare(
        trials.assign(duration=24, predators=1),
        responses=["holling2", "holling3"],
        likelihood="binomial",
    )
    assert result.findings["answer"].tolist() == ["none"]
    assert str(result).startswith("Even the best model fits badly")
    assert "The trials reject this model" in " ".join(str(result).split())


def test_more_prey_are_asked_for_only_while_feeding_still_rises():
    def notes(eaten):
        trials = pd.DataFrame({"offered": [8, 16, 32, 64], "eaten": eaten})
        trials = trials.assign(duration=24, predators=1)
        return " ".join(run_fit(fz.holling2(pd.concat([trials] * 3)), draws=300).notes)

    assert "Offer more prey" in notes([3, 6, 11, 20])
    assert "Offer more prey" not in notes([3, 6, 11, 11])
