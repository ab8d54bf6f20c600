"""Static designs of 4 trials among 7 densities, against all 210 designs that there are.

Each design's mutual information comes from nested Monte Carlo on closed forms, with the same random
numbers for all. No search, approximate coordinate exchange included, can beat the best of them.
"""

import itertools

import _paper
import numpy as np

import frzoo as fz

DENSITIES, SIZE = (2, 6, 15, 35, 80, 160, 300), 4
PARTICLES, FUTURES = 3000, 1000  # for each model

rng = np.random.default_rng(1)
models = _paper.models(fz.plan_trials(DENSITIES, duration=24))
draws = {
    name: {key: rng.lognormal(-1.4, 1.35, PARTICLES) for key in _paper.PARAMETERS[name.split()[1]]}
    for name in models
}
# By density: a row for each count, and a column for each particle of each model.
tables = {
    n: np.vstack([_paper.chances(name, values, n) for name, values in draws.items()]).T.copy()
    for n in DENSITIES
}
truths = (PARTICLES * np.arange(len(models))[:, None] + np.arange(FUTURES)).ravel()
levels = rng.random((SIZE, truths.size))
outcomes = {
    (place, n): np.minimum((tables[n][:, truths].cumsum(axis=0) < levels[place]).sum(axis=0), n)
    for place in range(SIZE)
    for n in DENSITIES
}


def information(design):
    logs = []
    for rows in np.array_split(np.arange(truths.size), 400):
        joint = np.prod(
            [tables[n][outcomes[place, n][rows]] for place, n in enumerate(design)], axis=0
        )
        by_model = joint.reshape(len(rows), len(models), PARTICLES).mean(axis=2)
        each, truth = np.arange(len(rows)), truths[rows]
        logs.append(
            np.log([joint[each, truth], by_model[each, truth // PARTICLES], by_model.mean(axis=1)])
        )
    parameters, model, overall = np.hstack(logs).mean(axis=1)
    return {
        "estimation": parameters - model,
        "discrimination": model - overall,
        "total": parameters - overall,
    }


scores = {
    design: information(design)
    for design in itertools.combinations_with_replacement(DENSITIES, SIZE)
}
experiment = fz.SequentialDesign(models, densities=DENSITIES, duration=24, particles=4000, seed=1)
for goal in ("estimation", "discrimination", "total"):
    ours = tuple(experiment.suggest_batch(SIZE, goal=goal)["offered"])
    ranked = sorted(scores, key=lambda design, goal=goal: -scores[design][goal])
    share, middle = (
        scores[design][goal] / scores[ranked[0]][goal]
        for design in (ours, ranked[len(ranked) // 2])
    )
    print(
        f"{goal:15}{ours}: rank {ranked.index(ours) + 1}, {share:.1%} of the best {ranked[0]}; "
        f"median {middle:.0%}"
    )
