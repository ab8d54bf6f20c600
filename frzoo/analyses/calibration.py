"""Simulation-based calibration (Talts et al. 2018), and a check of the evidence's stated error.

If parameters are drawn from the prior and trials from them, then the rank of the truth among the
posterior draws is uniform, unless the simulator, the density or the sampler is wrong.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from frzoo.arrays import Quantity
from frzoo.errors import InputError
from frzoo.inference.engines.selection import on_best_engine
from frzoo.inference.sampling.posterior import Settings
from frzoo.inference.sampling.sampler import posteriors
from frzoo.models.building.pymc_model import build_model
from frzoo.models.processes import checks
from frzoo.models.specification import Specification
from frzoo.results.fitting import evidence_of
from frzoo.runtime.jobs import Runner, digest
from frzoo.runtime.progress import Progress
from frzoo.trials.table import counts_in
from frzoo.version import __version__

# Catches errors in the joint posterior that each parameter's own rank would miss.
_LIKELIHOOD = "log-likelihood"
_DRAWS, _CHAINS, _KEPT = 500, 2, 100
_BINS, _TRIES, _CANDIDATES = 10, 1000, 5
# A rare extreme of the priors would take thousands of steps, and longer than all other runs.
_MOST_STEPS = 128
SIGNIFICANCE = 0.05
_QUIET = Progress("", enabled=False)


def _experiment(
    planned: Specification, rng: np.random.Generator
) -> tuple[dict[str, Quantity], Specification]:
    """Draw a truth and its trials, until the model takes them.

    To select on the trials alone leaves the ranks uniform. So does a truth of no likelihood.
    """
    for _ in range(_TRIES):
        truth = planned.draw_priors(1, rng)
        with suppress(InputError):
            trials = planned.simulated(truth, rng)
            checks.outcomes_fit(planned.process, counts_in(trials))
            return truth, replace(planned, trials=trials)
    raise InputError(
        f"{planned.description.label} takes none of the trials that it simulates on this plan. "
        "Calibrate it with other options."
    )


def _rank(planned: Specification, seed: Sequence[int]) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    truth, specification = _experiment(planned, rng)
    settings = Settings(_DRAWS, _CHAINS, 0, most_steps=_MOST_STEPS)
    posterior = on_best_engine(
        build_model(specification),
        None,
        lambda density: next(posteriors(specification, density, settings, rng, _QUIET)),
    )
    thinning = _DRAWS * _CHAINS // _KEPT
    draws = {k: v[::thinning] for k, v in specification.labelled(posterior.variables).items()}
    for values in (draws, truth):
        values[_LIKELIHOOD] = specification.log_likelihood(values, None).sum(axis=1)
    # Ties, as when every draw makes the trials certain, are broken at random.
    ranks = {
        name: (np.sum(x < truth[name]) + rng.random() * (1 + np.sum(x == truth[name])))
        / (_KEPT + 1)
        for name, x in draws.items()
        if x.ndim == 1
    }
    return {"ranks": ranks, "flagged": bool(posterior.fault)}


def _results(
    work: Callable[[Specification, Sequence[int]], dict[str, Any]],
    plans: Mapping[str, Specification],
    runs: int,
    seed: int,
    runner: Runner,
    progress: Progress,
) -> list[tuple[str, int, dict[str, Any]]]:
    jobs, labels = {}, list(itertools.product(plans, range(runs)))
    for label, run in labels:
        key = digest(label, seed, run)
        name = f"{work.__name__[1:]}-{digest(key, __version__)}"
        jobs[name] = partial(work, plans[label], [int(key, 16)])
    progress.stage(f"running {len(jobs)} fits")
    found = runner.run(jobs, on_progress=progress.share).values()
    return [(*label, result) for label, result in zip(labels, found, strict=True)]


def simulate_ranks(
    plans: Mapping[str, Specification], *, runs: int, seed: int, runner: Runner, progress: Progress
) -> pd.DataFrame:
    """Return the truth's rank, between 0 and 1, by model, run and quantity. No run is left out."""
    rows = [
        (label, run, name, rank, result["flagged"])
        for label, run, result in _results(_rank, plans, runs, seed, runner, progress)
        for name, rank in result["ranks"].items()
    ]
    return pd.DataFrame(rows, columns=["model", "run", "quantity", "rank", "flagged"])


def _p_values(ranks: pd.Series) -> list[float]:
    """Test for a shift, and for too many or too few ranks in any tenth."""
    counts = np.histogram(ranks, _BINS, (0, 1))[0]
    return [stats.kstest(ranks, "uniform").pvalue, stats.chisquare(counts).pvalue]


def uniformity(ranks: pd.DataFrame) -> pd.DataFrame:
    """Return each model's smallest p-value, and that times the number of tests (Bonferroni)."""
    tests = ranks.groupby(["model", "quantity"], sort=False)["rank"].apply(_p_values).explode()
    by_model = ranks.groupby("model", sort=False)
    table = pd.DataFrame(
        {
            "runs": by_model["run"].nunique(),
            "flagged": ranks[ranks["flagged"]].groupby("model")["run"].nunique(),
            "coverage": by_model["rank"].apply(lambda x: x.between(0.025, 0.975).mean()),
            "smallest_p": tests.astype(float).groupby("model").min(),
        },
        index=ranks["model"].unique(),
    )
    adjusted = (table["smallest_p"] * len(tests)).clip(upper=1)
    return table.fillna(0).astype({"flagged": int}).assign(adjusted_p=adjusted)


def _evidence(specification: Specification, seed: Sequence[int]) -> dict[str, Any]:
    settings = Settings(1000, 4, seed[0] % 2**31, most_steps=_MOST_STEPS)
    found = evidence_of(build_model(specification), settings, _QUIET)
    return {"log": found.log, "error": found.error, "converged": found.converged}


def evidence_errors(
    plans: Mapping[str, Specification], *, seeds: int, seed: int, runner: Runner, progress: Progress
) -> pd.DataFrame:
    """Fit one experiment of each model many times, and set the scatter against the stated error.

    The p-value is for too wide a scatter, among the fits that call their evidence reliable.
    """
    experiments = {}
    for label, planned in plans.items():
        rng = np.random.default_rng(int(digest(label, seed), 16))
        drawn = [_experiment(planned, rng)[1] for _ in range(_CANDIDATES)]
        # The most varied outcomes, since all or nothing eaten would test the prior alone.
        experiments[label] = max(drawn, key=lambda item: np.unique(item.eaten).size)
    found = _results(_evidence, experiments, seeds, seed, runner, progress)
    fits = pd.DataFrame([result for *_, result in found], [label for label, *_ in found])
    return pd.DataFrame({label: scatter_of(fits.loc[label]) for label in plans}).T


def scatter_of(fits: pd.DataFrame) -> dict[str, float]:
    """Summarise repeated evidences, from their columns log, error and converged."""
    kept = fits[fits["converged"]]
    failed = len(fits) - len(kept)
    scatter = stated = p = np.nan
    if len(kept) > 1:
        logs, weights = kept["log"], kept["error"] ** -2
        squares = (weights * (logs - (weights * logs).sum() / weights.sum()) ** 2).sum()
        scatter, stated = logs.std(), (kept["error"] ** 2).mean() ** 0.5
        p = stats.chi2.sf(squares, len(kept) - 1)
    return {"scatter": scatter, "stated_error": stated, "unreliable": failed, "scatter_p": p}
