"""Predation on several kinds of prey."""

import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm

from frzoo.arrays import Array, Quantity, Values
from frzoo.errors import InputError, listing, warn
from frzoo.models.dynamics.several_prey import MixedEquation
from frzoo.models.observation.around_mean import AroundMean
from frzoo.models.observation.by_prey_type import ByKind
from frzoo.models.priors.pymc_translation import dirichlet_shapes
from frzoo.models.processes.predation import Predation
from frzoo.models.processes.process import Description, Setup
from frzoo.models.responses.derived import MAXIMUM
from frzoo.models.responses.mixtures import Mixture
from frzoo.trials.prey_types import PREY, columns_of


def ever_mixed(counts: Any, kinds: tuple[str, ...]) -> bool:
    """Tell whether any predator had a choice."""
    offered = counts.loc[counts["predators"] > 0, columns_of("offered", kinds)]
    return bool(((offered > 0).sum(axis=1) > 1).any())


@dataclass(frozen=True)
class MixedPredation(Predation):
    """The outcome of a trial is the amount eaten of each kind."""

    equation: MixedEquation

    tied = "its kinds of prey belong together"
    # No one curve describes the response.
    power = None
    # No one parameter holds every kind's share under 1, so the sampler gets no such help.
    unlimited_share = None

    @property
    def _mixture(self) -> Mixture:
        return self.equation.mixture

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of prey."""
        return self._mixture.kinds

    @property
    def description(self) -> Description:
        """The model in words."""
        plain = super().description
        sources = dict.fromkeys([plain.citation, "Rosenbaum et al. 2024"])
        return replace(plain, equation=f"F = {self._mixture.equation}", citation="; ".join(sources))

    @property
    def recipe(self) -> dict[str, Any]:
        """The factory's name and options."""
        return super().recipe | {"kinds": list(self.kinds)}

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the equation."""
        return self.equation.columns

    @property
    def methods(self) -> tuple[str, ...]:
        """Also how the kinds are joined."""
        return (
            *super().methods,
            "The kinds were independent given their curves, and "
            "cross-validation left out whole trials. Preference is the index of Chesson (1978) "
            "at equal densities.",
        )

    def _by_kind(self, value: Any) -> dict[str, Any] | None:
        if isinstance(value, list | tuple | np.ndarray):
            if len(value) != len(self.kinds):
                raise InputError(f"{value!r} needs one entry each for {listing(self.kinds)}.")
            return dict(zip(self.kinds, value, strict=True))
        named = isinstance(value, Mapping) and not set(self.kinds).isdisjoint(map(str, value))
        return {str(kind): entry for kind, entry in value.items()} if named else None

    def _stick_breaking(self, weights: Any) -> dict[str, Any]:
        """Turn all the weights, or their Dirichlet prior, into the parameters that are free."""
        names = [item.name for item in self._mixture.stick_breaking]
        if isinstance(weights, str):  # a formula
            return dict.fromkeys(names, weights)
        if (shapes := dirichlet_shapes(weights)) is not None and len(shapes) == len(self.kinds):
            return {x: pm.Beta.dist(shapes[n], shapes[n + 1 :].sum()) for n, x in enumerate(names)}
        found: Any = [(self._by_kind(weights) or {}).get(kind) for kind in self.kinds]
        if (
            not all(isinstance(x, numbers.Real) and float(x) > 0 for x in found)
            or abs(sum(found) - 1) > 1e-3
        ):
            raise InputError(
                f"w needs a positive weight for each of {listing(self.kinds)}, with the sum 1, or "
                f"a prior such as pm.Dirichlet.dist({[2] * len(self.kinds)})."
            )
        return {name: found[n] / sum(found[n:]) for n, name in enumerate(names)}

    def spelled_out(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Let what names no kind, such as "a" or "sd(h|fish)", stand for every kind."""
        given, general = dict(given), dict[str, Any]()
        if self._mixture.stick_breaking and f"w[{self.kinds[-1]}]" in given:
            given["w"] = [given.pop(f"w[{kind}]", None) for kind in self.kinds]
        if self._mixture.stick_breaking and "w" in given:
            general |= self._stick_breaking(given.pop("w"))
        stems = "|".join({item.stem for item in self.parameters if item.kind})
        own = "|".join(re.escape(f"[{kind}]") for kind in self.kinds)
        for key in list(given):
            if found := re.match(rf"(sd\()?({stems})(?=$|[\[_|])(?!{own})", str(key)):
                value = given.pop(key)
                by_kind = self._by_kind(value) or dict.fromkeys(self.kinds, value)
                for kind, entry in by_kind.items():
                    general[f"{found[0]}[{kind}]{key[found.end() :]}"] = entry
        return general | given

    def check(self, setup: Setup) -> None:
        """Also refuse what the kinds on offer cannot show."""
        super().check(setup)
        counts = setup.trials
        if "eaten" not in counts:
            return
        met = set(counts.loc[counts["predators"] > 0, PREY])
        if unmet := [kind for kind in self.kinds if kind not in met]:
            raise InputError(
                f"No predator was offered {listing(map(repr, unmet))}. Drop those columns."
            )
        if not ever_mixed(counts, self.kinds):
            cause = "No trial offered a predator more than one kind of prey"
            if self.response.switches:
                raise InputError(
                    f"{cause}, so {self.response.name} has no choice to fit. Use holling2."
                )
            warn(
                f"{cause}, so the preference is a prediction, and no observation. Add mixed trials."
            )

    def _about(self, state: list[Quantity], given: Values) -> ByKind:
        parts = []
        for u, column in zip(state, columns_of("offered", self.kinds), strict=True):
            own = {**given, "offered": given[column]}
            parts.append(AroundMean(self.likelihood, self.dynamics.shares, [u], own))
        return ByKind(parts)

    @property
    def headline(self) -> tuple[str, ...]:
        """Every derived quantity but the plateaus, which only restate the handling times."""
        found = self.derived({item.name: 0.5 for item in self.parameters})
        return tuple(name for name in found if not name.startswith(MAXIMUM))

    def derived(self, values: Values) -> dict[str, Array]:
        """Return the preferences, the switching, the plateaus and the later weights."""
        return self._mixture.derived(values)
