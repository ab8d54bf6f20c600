"""Several species of predator, from the table to the finding."""

import numpy as np
import pandas as pd
import pytest

import frzoo as fz
from frzoo.analyses.multiple_predators import combinations_of
from frzoo.models.building.recognition import specification_of
from frzoo.models.factories.candidates import specify_candidates
from independent import SPECIES_RATES, SUBSTITUTIVE, eaten_together, mixed_experiment
from support import assert_reads_as_prose, finding, means_of, run_fit, sheets_of

COUNTS = ["predators_crab", "predators_fish"]
KNOWN = {name: {k: x[n] for k, x in SPECIES_RATES.items()} for n, name in enumerate("ah")}


def with_known_rates(trials, **options):
    """Only the dispersion is free, so every draw expects the same."""
    model = fz.holling2(trials, likelihood="betabinomial", **{"priors": KNOWN} | options)
    return run_fit(model, draws=100, chains=2)


@pytest.fixture(scope="module")
def small():
    trials = mixed_experiment(1, ((1, 0), (0, 1), (1, 2)), replicates=1)
    return trials.assign(offered=np.resize([10, 10, 40, 160, 160], len(trials))).assign(eaten=3)


@pytest.mark.parametrize(
    "labels",
    [
        ["crab", "fish", "crab + fish", "2 crabs", "none"],
        ["Crab only", "1 fish", "fish & crab", "crab+crab", "Control"],
        ["crab", "FISH alone", "1 x crab and 1 x fish", "crab x2", "no predator"],
        *(
            ["crab", "fish", "1xcrab, fish", "2 crab", control]
            for control in ("Prey-only", "none added", "predator-free cage", "No predators present")
        ),
    ],
)
def test_labels_are_read_as_counts(labels):
    table = pd.DataFrame({"offered": 20, "eaten": [5, 3, 7, 9, 0], "who": labels})
    trials = fz.read_trials(table, predators="who", duration=24, quiet=True)
    counts = trials.rename(columns=str.lower)[COUNTS].to_numpy().tolist()
    assert counts == [[1, 0], [0, 1], [1, 1], [2, 0], [0, 0]]
    assert trials["predators"].tolist() == [1, 1, 2, 2, 0]


def with_labels(*labels):
    table = pd.DataFrame({"offered": 20, "eaten": 3, "who": labels})
    return fz.read_trials(table, predators="who", duration=24, quiet=True)


@pytest.mark.parametrize(
    "label",
    [
        *("0", "ctrl", "Control 2", "control (no predator)", "prey-only control", "no_pred"),
        *("ctrl.", "no pred.", "Control A", "controlA", "Control #1", "control [no predator]"),
        *("mortality control", "0 predators"),
    ],
)
def test_a_label_that_plainly_means_no_predator_is_a_control(label):
    trials = with_labels("crab", "fish", label)
    assert trials["predators"].tolist() == [1, 1, 0]
    assert list(trials.filter(like="predators_")) == COUNTS


@pytest.mark.parametrize(
    "label",
    [
        *("no refuge", "no_refuge", "without shelter", "weed-free", "no prey", "no crab"),
        *("crab control", "crab_control", "control + fish", "cage control", "no predator cue"),
        *("empty", "controlGroup", "ctrlCrab"),
    ],
)
def test_a_label_that_only_resembles_a_control_is_refused(label):
    with pytest.raises(fz.InputError, match=r"does not say clearly.*Write it as.*'none'"):
        with_labels("crab", "fish", label)


def test_the_absence_of_the_only_species_is_a_control():
    trials = with_labels("crab", "2 crabs", "No crabs", "crab-free", "control (no crab)")
    assert trials["predators"].tolist() == [1, 2, 0, 0, 0]
    assert with_labels("C. maenas", "no C. maenas")["predators"].tolist() == [1, 0]
    for label in ("no refuge", "crab control"):
        with pytest.raises(fz.InputError, match=f"'{label}', which does not say"):
            with_labels("crab", label)


def test_a_digit_in_a_name_is_no_count(read):
    names = ["7-spot", "3rd instar", "Anax 2", "larva", "2 larvae"]
    trials = read("offered,eaten,p" + "".join(f" / 9,5,{x}" for x in names), predators="p")
    assert trials["predator species"].tolist() == [*names[:4], "larva"]
    assert trials["predators"].tolist() == [1, 1, 1, 1, 2]


def test_columns_are_read_by_species_and_again_from_a_file(read, tmp_path):
    text = "N0,killed,C,F / 20,5,1, / 20,3,0,2 / 20,7,1,1 / 20,0,0,0"
    trials = read(text, predators={"crab": "C", "fish": "f"})
    assert trials[COUNTS].to_numpy().tolist() == [[1, 0], [0, 2], [1, 1], [0, 0]]
    assert trials["predator species"].fillna("").tolist() == ["crab", "fish", "crab + fish", ""]
    trials.to_csv(tmp_path / "again.csv", index=False)
    again = fz.read_trials(tmp_path / "again.csv", quiet=True)
    pd.testing.assert_frame_equal(again, trials, check_like=True)


@pytest.mark.parametrize(
    ("text", "predators", "cause"),
    [
        ("offered,eaten,p / 9,5,crab / 9,3,fish / 9,7,both", "p", "'both', which does not say"),
        ("offered,eaten,p / 9,5,crab / 9,3,fish / 9,7,crab_fish", "p", "'crab_fish', which"),
        ("offered,eaten,p / 9,5,crab / 9,3,fish / 9,7,two crabs", "p", "'two crabs', which"),
        ("offered,eaten,p / 9,5,crab (no refuge) / 9,3,fish", "p", "refuge\\)', which"),
        ("offered,eaten,p / 9,5,crab / 9,3,fish + prey", "p", "'prey', which"),
        ("offered,eaten,p / 9,5,crab without claws / 9,3,fish", "p", "claws', which"),
        ("offered,eaten,p / 9,5,crab / 9,3, / 9,7,fish", "p", "blank in line 3"),
        ("offered,eaten,p,predators / 9,5,crab,2 / 9,3,fish,2", "p", "do not add up"),
        ("offered,eaten,C,F / 9,5,1,0 / 9,3,,", {"c": "C", "f": "F"}, "No species is counted"),
        ("offered,eaten,C,F / 9,5,1,0 / 9,3,0,1", {"c": "C", "f": "C"}, "its own column"),
    ],
)
def test_predators_that_are_unclear_are_refused(read, text, predators, cause):
    with pytest.raises(fz.InputError, match=cause):
        read(text, predators=predators)


def test_labels_that_were_not_named_are_pointed_out(read):
    with pytest.warns(fz.FrzooWarning, match='predators="predator"'):
        read("offered,eaten,predator / 9,5,crab / 9,3,fish / 9,7,crab + fish")


def test_such_columns_beside_a_count_stay_covariates(small):
    assert specification_of(fz.holling2(small.assign(predators=1))).mixed is None


def test_a_species_must_be_tried_alone(small):
    with pytest.raises(fz.InputError, match="No trial has 'fish' alone"):
        fz.holling2(small[small["predators_crab"] > 0])


def test_a_mixture_needs_its_species_tried_alone_at_its_covariates(small):
    weed = small.assign(habitat=["sand"] * 10 + ["weed"] * 5)
    weed = pd.concat([weed, small[:5].assign(habitat="weed")])
    with pytest.raises(fz.InputError, match="'fish' was in a mixture at habitat weed"):
        fz.holling2(weed, by="habitat")
    with pytest.raises(fz.InputError, match="If mass describes the predator, leave it blank"):
        fz.holling2(small.assign(mass=np.repeat([1, 4, 5], 5)), formulas={"h": "offset(mass)"})


def test_each_species_keeps_its_own_mass_in_a_mixture_and_in_its_impact(small):
    trials = small.assign(mass=[0.7, 0.9, 0.8, 0.75, 0.85, 2, 1.9, 2.1, 1.8, 2.2, *[np.nan] * 5])
    priors = {"a": KNOWN["a"], "h_Intercept": 0, "h_predator species": 0}
    fit = with_known_rates(trials, formulas={"h": "offset(log(mass))"}, priors=priors)
    assert fit.combined()["expected"][0] == pytest.approx(8.3870, abs=1e-4)
    impact = fit.impact(abundance={"crab": 1, "fish": 1})
    assert impact.ratios["median"].item() == pytest.approx(2 / impact.table["mass"][0])


def test_interference_is_fitted_only_where_numbers_vary():
    once = specify_candidates(mixed_experiment(1, ((1, 0), (0, 2), (1, 1)), replicates=1))
    assert not any(model.process.response.interferes for model in once.values())
    trials = mixed_experiment(1, ((1, 0), (3, 0), (0, 2), (1, 1)), replicates=1)
    model = specify_candidates(trials)["crowley_martin (binomial)"]
    assert (model.fixed, "c[crab]" in model.priors) == ({"c[fish]": 0}, True)


def test_independent_species_eat_what_the_equation_says(small):
    table = with_known_rates(small).combined()
    assert table["expected"].tolist() == pytest.approx([8.3870, 26.6207, 45.6108], abs=1e-4)
    assert table[["mixture", "offered", "trials"]].iloc[0].tolist() == ["1 crab + 2 fish", 10, 2]
    assert table["ratio"].tolist() == pytest.approx((3 / table["expected"]).tolist())


@pytest.mark.slow
def test_prey_die_only_once_and_predators_that_vary_are_averaged(small):
    crab, fish = SPECIES_RATES.values()
    dying = with_known_rates(small, mortality=True, priors=KNOWN | {"mortality": 0.01})
    expected = [eaten_together(N, [crab, fish, fish], 0.01) for N in (10, 40, 160)]
    assert dying.combined()["expected"].tolist() == pytest.approx(expected, abs=1e-4)
    varied = with_known_rates(small, variation="a", priors=KNOWN | {"sd(a)": 0.5})
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    each = [
        [eaten_together(10, [(0.05 * x, 0.8), *[(0.02 * y, 2.0)] * 2]) for x in np.exp(nodes / 2)]
        for y in np.exp(nodes / 2)
    ]
    mean = weights @ each @ weights / weights.sum() ** 2
    assert varied.combined()["expected"][0] == pytest.approx(mean, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factor", "answer"), [(1, "independent"), (0, "fewer"), (0.6, "fewer"), (1.4, "more")]
)
def test_the_finding_is_the_truth_from_trials_and_from_their_means(factor, answer):
    trials = mixed_experiment(0, SUBSTITUTIVE, factor)
    parts = (
        means_of(x.assign(predators=1)).assign(**dict(zip(COUNTS, k, strict=True)))
        for k, x in trials.groupby(COUNTS)
    )
    for table in (trials, pd.concat(parts).drop(columns="predators")):
        row = finding(with_known_rates(table), "combination", group="1 crab + 1 fish")
        assert (row["answer"], row["probability"] > 0.75) == (answer, True)
        assert "within a species was not estimated" in row["sentence"]


@pytest.mark.slow
def test_a_doubtful_curve_or_a_lone_trial_claims_less(tmp_path):
    trials = mixed_experiment(0, factor=0.6)
    widths = []
    for table in (trials, trials.iloc[[*range(0, 60, 6), *range(60, 90)]], trials.iloc[:61]):
        fit = run_fit(fz.holling2(table))
        _, lower, upper = combinations_of(fit)[0].ratio
        widths.append(np.log(upper / lower))
    assert widths == sorted(widths)
    assert finding(fit, "combination")["probability"] < 0.9
    loaded = fz.load(fit.save(tmp_path / "fit.nc"))
    assert_reads_as_prose(fz.report(loaded, tmp_path / "paper.docx"))
    sheets = sheets_of(fz.report(loaded, tmp_path / "tables.xlsx"))
    assert (len(sheets["trials"]), len(sheets["combined"])) == (61, 1)


def test_mixed_trials_beyond_the_single_ones_are_called_an_extrapolation(small):
    assert "extrapolates" not in finding(with_known_rates(small), "combination")["sentence"]
    mixed = small[COUNTS].all(axis=1)
    fit = with_known_rates(small.assign(duration=np.where(mixed, 48, 24)))
    assert "beyond the trials of crab and fish alone" in finding(fit, "combination")["sentence"]
    assert "prey for 48 units of time" in fit.methods
