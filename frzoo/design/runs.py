"""One simulated experiment of a study."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from frzoo.arrays import Array
from frzoo.design.sequential import SequentialDesign, as_plan
from frzoo.models import records
from frzoo.models.specification import Specification
from frzoo.runtime.jobs import digest
from frzoo.version import __version__


@dataclass(frozen=True, eq=False)
class Laboratory:
    """What all runs of a study share. A run's randomness depends on what it is, not on where."""

    specifications: dict[str, Specification]
    candidates: Array
    particles: int
    trials: int
    seed: int

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything here, and of the release."""
        models = {name: records.to_record(item) for name, item in self.specifications.items()}
        return digest(
            models, self.candidates.tolist(), self.particles, self.trials, self.seed, __version__
        )

    def static_design(self, rule: str) -> list[list[float]]:
        """Choose all the trials beforehand."""
        goal = rule.removeprefix("static:")
        experiment = _Experiment(self, max(self.particles, 4000), goal)
        return experiment.suggest_batch(self.trials, goal=goal).to_numpy(dtype=float).tolist()

    def run(
        self,
        rule: str,
        plan: list[list[float]] | None,
        model: str,
        truth: dict[str, float],
        repeat: tuple[int, int],
    ) -> list[list[float]]:
        """Return a row per trial: its design, count, log precision and the model probabilities."""
        experiment = _Experiment(self, self.particles, rule, plan, model, truth, repeat)
        rng = np.random.default_rng([experiment.seed, 1])
        kind, _, goal = rule.partition(":")
        trials = None if plan is None else np.array(plan)
        if kind == "random":
            trials = rng.choice(self.candidates, self.trials)
        elif kind == "static":
            trials = rng.permutation(np.array(plan))  # a static design has no order of its own
        true_model, rows = self.specifications[model], []
        for number in range(self.trials if trials is None else len(trials)):
            trial = experiment.best_candidate(goal) if trials is None else trials[[number]]
            outcomes = true_model.process.outcomes(truth, true_model.conditions_at(trial))
            eaten = outcomes.draw(rng).item()
            experiment.update(as_plan(trial).assign(eaten=eaten))
            log_precision = -np.linalg.slogdet(experiment.particles_of(model).covariance()[0])[1]
            rows.append([*trial[0], eaten, log_precision, *experiment.model_probabilities])
        return np.array(rows, dtype=float).tolist()


class _Experiment(SequentialDesign):
    """Starts from a laboratory's checked inputs, at even odds and on one thread."""

    def __init__(self, laboratory: Laboratory, particles: int, *identity: Any) -> None:
        self.seed = int(digest(laboratory.seed, *identity), 16)
        log_odds = np.zeros(len(laboratory.specifications))
        self._start(laboratory.specifications, laboratory.candidates, particles, log_odds, 1)
