"""Terms of a formula that have no coefficient: an offset, and a thermal performance curve.

A polynomial in temperature is symmetric about its peak, where real rates rise slowly and fall
fast. The curve of Schoolfield et al. (1981) does so. Here it is written by its optimum, and
without inactivation in the cold.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulae import expr

from frzoo.arrays import Array, Mask, Quantity
from frzoo.errors import InputError
from frzoo.models.effects import expressions
from frzoo.models.effects.design_matrices import Design
from frzoo.models.effects.formulas import Formula
from frzoo.models.priors.distributions import Prior, log_normal
from frzoo.models.responses.parameters import DIGESTION, HANDLING, Parameter

_FEWEST_TEMPERATURES, _NARROWEST = 3, 5
# Of the optimum's prior, in degrees.
_LEAST_SPREAD = 10.0


@dataclass(frozen=True)
class Offset:
    """Adds its argument to the linear predictor. `design` has that argument as its one column."""

    parameter: Parameter
    design: Design
    # The numbers that shape it, and have priors.
    unknowns: tuple[Parameter, ...] = ()

    def value(self, variables: Mapping[str, Quantity], argument: Quantity, math: Any) -> Quantity:
        """Return what the term adds on the link scale."""
        return argument


@dataclass(frozen=True)
class Schoolfield(Offset):
    """Multiplies a rate, or divides a time, by a curve of its argument in degrees Celsius."""

    METHODS = (
        "A thermal curve (Schoolfield et al. 1981) multiplied a rate, or divided a time, by",
        "`exp(Ex) / (1 + E exp(D(x - z))/(D - E))`",
        "where `x` = (1/`T₀` − 1/`T`)/`k` at the absolute temperature `T`, with `T₀` at 20 °C and "
        "Boltzmann’s constant `k`. `E` and `D` are the energies of activation and deactivation, "
        "and `z` is the value of `x` at the optimum. All three kept their priors in any test.",
    )

    @property
    def divides(self) -> bool:
        """Whether the parameter is a time, and so is least at the optimum."""
        return self.parameter.stem in (HANDLING.name, DIGESTION.name)

    def value(self, variables: Mapping[str, Quantity], argument: Quantity, math: Any) -> Quantity:
        """Return the logarithm of the curve, or of its inverse."""
        if isinstance(argument, np.ndarray):  # such as temperatures at which to predict
            expressions.checked_arrhenius(argument)
        rise, fall, peak = (variables[item.name] for item in self.unknowns)
        warmth, best = expressions.arrhenius(argument), expressions.arrhenius(peak)
        inactive = math.log(rise) - math.log(fall - rise) + fall * (warmth - best)
        # log(1 + exp(inactive)), which would overflow as it stands.
        loss = math.maximum(inactive, 0.0) + math.log1p(math.exp(-abs(inactive)))
        return (loss - rise * warmth) if self.divides else (rise * warmth - loss)


def _thermal_unknowns(name: str, celsius: Array) -> tuple[Parameter, ...]:
    """Return the two energies, and the optimum, which has even odds of lying beyond the trials."""
    rise, fall, peak = f"{name}_E", f"{name}_D", f"{name}_T_opt"
    energy = partial(Parameter, closed=False, unit="eV")
    steeper = Prior("Weibull", (1.5, 4.0), above=rise)
    warm = Prior("Normal", (float(celsius.max()), max(_LEAST_SPREAD, float(np.ptp(celsius)) / 2)))
    return (
        energy(rise, "activation energy", lambda _: log_normal(0.65, 0.75)),
        energy(fall, "deactivation energy", lambda _: steeper, above=rise),
        Parameter(peak, "optimum temperature", lambda _: warm, lower=-np.inf, unit="°C"),
    )


def _schoolfield(parameter: Parameter, design: Design, celsius: Quantity) -> Schoolfield:
    if (parameter.lower, parameter.upper) != (0, np.inf):
        raise InputError(
            f"schoolfield multiplies a positive rate, which {parameter.name} is not. Use a "
            "polynomial, such as x + I(x^2)."
        )
    expressions.checked_arrhenius(celsius)
    if len(np.unique(celsius)) < _FEWEST_TEMPERATURES or np.ptp(celsius) < _NARROWEST:
        raise InputError(
            f"schoolfield needs several temperatures, over at least {_NARROWEST} °C. "
            "With fewer, use arrhenius, which has no peak."
        )
    return Schoolfield(parameter, design, _thermal_unknowns(parameter.name, celsius))


def known_curves(
    parameter: Parameter, formula: Formula, trials: pd.DataFrame, rows: Mask
) -> tuple[Offset, ...]:
    """Return those of a formula."""
    found: list[Offset] = []
    for term in formula.curves:
        call = formula.factors[term[0]]
        argument = Formula((term,), {}, {term[0]: expr.Grouping(call.args[0])})
        design = Design(argument, [term], trials, rows)
        if expressions.function_of(call) == expressions.SCHOOLFIELD:
            found.append(_schoolfield(parameter, design, design.matrix(trials, rows)[rows]))
        else:
            found.append(Offset(parameter, design))
    if sum(isinstance(item, Schoolfield) for item in found) > 1:
        raise InputError("It may have only one schoolfield term. Drop the others.")
    return tuple(found)
