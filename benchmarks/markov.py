"""The bivariate log-likelihood of the Phytoseiulus trials: ours, and the dense exponential."""

import timeit

import numpy as np
from scipy import linalg

import frzoo as fz
from frzoo.inference.engines.compiled_density import CompiledDensity
from frzoo.models.building.recognition import specification_of

# Table 3 of Faddy, Fenlon and Skirvin (2010).
VALUES = {
    "phi1": 0.12,
    "phi2": 0.34,
    "w1": 0.77,
    "alpha": 0.86,
    "beta": 0.057,
    "delta": 0.44,
    "epsilon": 0.77,
}
TRIALS = fz.load_dataset("phytoseiulus")


def dense_distribution(offered, predators, phi):
    # Controls get the small matrix that they need, to be fair to this route.
    lost, eaten = np.tril_indices(offered + 1) if predators else (np.arange(offered + 1), 0)
    left = offered - lost
    natural = -np.log1p(-phi) * left
    eating = predators * np.exp(VALUES["alpha"] + VALUES["beta"] * eaten)
    eating = eating * -np.expm1(-VALUES["delta"] * left ** VALUES["epsilon"]) / VALUES["delta"]
    matrix = np.diag(-natural - eating)
    rows = np.flatnonzero(left)
    matrix[rows, rows + 1 + predators * lost[rows]] = natural[rows]
    if predators:
        matrix[rows, rows + 2 + lost[rows]] = eating[rows]
    return np.bincount(lost, linalg.expm(matrix)[0])


def dense_log_likelihood():
    total = 0.0
    for (offered, predators), group in TRIALS.groupby(["offered", "predators"]):
        first, second = (
            dense_distribution(offered, predators, VALUES[k]) for k in ("phi1", "phi2")
        )
        total += np.log(VALUES["w1"] * first + (1 - VALUES["w1"]) * second)[group["eaten"]].sum()
    return total


model = fz.competing_risks(TRIALS)
density = CompiledDensity(model)
point = density.unconstrain({name: np.array([value]) for name, value in VALUES.items()})[0]
ours = specification_of(model).log_likelihood(VALUES, None).sum()
assert abs(ours - dense_log_likelihood()) < 1e-9, "the routes disagree"

fast = min(timeit.repeat(lambda: density(point), number=200)) / 200
slow = min(timeit.repeat(dense_log_likelihood, number=1))
print(f"dense exponential, no gradient           {slow * 1e3:8.2f} ms")
print(f"uniformisation, with priors and gradient {fast * 1e3:8.2f} ms ({slow / fast:.0f}× faster)")
