"""Everything that defines a model."""

import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from frzoo.arrays import Array, Indices, Mask, Quantity, Values
from frzoo.errors import InputError, collecting, listing, warn
from frzoo.models.dynamics.solving import TOLERANCE
from frzoo.models.effects import from_options
from frzoo.models.effects.expressions import ARRHENIUS
from frzoo.models.effects.groupings import Grouping
from frzoo.models.effects.levels import Levels, level_name, require_values
from frzoo.models.effects.predictors import Linear
from frzoo.models.effects.structure import NUMPY, EffectOptions, Effects, Layout
from frzoo.models.keys import ParameterKey
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.priors.distributions import AnyPrior
from frzoo.models.priors.pymc_translation import from_pymc, lkj_shape
from frzoo.models.processes.process import Description, Process, Setup
from frzoo.models.responses import derived
from frzoo.models.responses.parameters import Parameter, Scale
from frzoo.spelling import option
from frzoo.trials.conditions import Conditions
from frzoo.trials.means import one_by_one, summarised, treatments, with_used_sd
from frzoo.trials.prey_types import columns_of
from frzoo.trials.table import OUTCOME, counts_in, locate, with_predators
from frzoo.trials.units import ARENA_SIZE, Units


def checked_value(parameter: Parameter, value: Any) -> float:
    """Return a number given for a parameter, or refuse it."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not parameter.allows(float(value))
    ):
        raise InputError(f"{parameter.name} must be {parameter.range}, not {value!r}.")
    return float(value)


def checked_mapping(process: Process, given: Any, argument: str) -> Mapping[str, Any]:
    """Refuse an argument that should be a dict by parameter."""
    if not isinstance(given, Mapping):
        example = f"{{{process.parameters[0].name!r}: ...}}"
        raise InputError(f"{argument} must be a dict by parameter name, such as {example}.")
    return given


def _effects_for(
    process: Process, trials: pd.DataFrame, options: EffectOptions, given: Mapping[str, Any]
) -> tuple[Effects, dict[str, Any]]:
    """Return the effects, some of which the priors decide, and the priors by label."""
    given = process.spelled_out(given)
    options = replace(options, formulas=process.spelled_out(options.formulas))
    lkj = {key: key[4:-1] for key in map(str, given) if key.startswith("cor(") and key[-1] == ")"}
    etas = {grouping: lkj_shape(key, given[key]) for key, grouping in lkj.items()}
    options = replace(options, intercepts=from_options.intercepts_in(given, options), etas=etas)
    fixed = [name for name, value in given.items() if isinstance(value, numbers.Real)]
    effects = from_options.effects_of(process.parameters, trials, options, fixed)
    for name in fixed:
        if isinstance(effects.predictors.get(name), Linear):
            raise InputError(f"{name} is fixed and also has a formula. Drop one of the two.")
    known = [f"cor({grouping.name})" for grouping in effects.groupings if grouping.correlations]
    try:
        labelled = from_options.by_label(effects, given, also=known)
    except InputError as error:
        raise InputError(f"In the priors of {process.description.label}: {error}") from None
    from_options.warn_of_shared_controls(effects, fixed)
    return effects, {label: value for label, value in labelled.items() if label not in known}


@dataclass(frozen=True, eq=False)
class Specification:
    """Trials, a process with its effects, and priors.

    `priors` and `fixed` share out the effects' labelled numbers. `defaults` names the priors that
    the user left to us. `steps` is the user's choice of integrator steps, or None to leave that
    to us too. `other_data` is a digest of any further observations that the user added.
    `mixed` has any trials with several species of predator, which are predicted and not fitted.
    `share_eaten` is what the user expects, and centres the default priors.
    """

    process: Process
    effects: Effects
    trials: pd.DataFrame
    priors: dict[str, AnyPrior]
    fixed: dict[str, float]
    defaults: frozenset[str]
    steps: int | None = None
    other_data: str = ""
    mixed: pd.DataFrame | None = None
    share_eaten: float = 1.0

    @classmethod
    def create(
        cls,
        process: Process,
        trials: pd.DataFrame,
        priors: Any,
        steps: int | None = None,
        options: EffectOptions | None = None,
        share_eaten: float = 1.0,
    ) -> "Specification":
        """Complete the user's priors with defaults, and check the whole."""
        names = [item.name for item in process.parameters]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"The model has a parameter {twice[0]!r} already. Rename your response's."
            )
        given = checked_mapping(process, {} if priors is None else priors, "priors")
        effects, given = _effects_for(process, trials, options or EffectOptions(), given)
        scale = replace(process.scale_of(trials), share=share_eaten)
        chosen: dict[str, AnyPrior] = {}
        fixed = {}
        for parameter in effects.unknowns:
            name = parameter.name
            if name not in given:
                chosen[name] = parameter.default(scale)
            elif isinstance(given[name], numbers.Real):
                fixed[name] = checked_value(parameter, given[name])
            else:
                chosen[name] = from_pymc(name, given[name], parameter.lower, parameter.upper)
        from_options.keep_order(effects, chosen, fixed)
        defaults = frozenset(chosen.keys() - given.keys())
        result = cls(
            process, effects, trials, chosen, fixed, defaults, steps, share_eaten=share_eaten
        )
        result.check()
        return result

    def check(self) -> None:
        """Refuse trials or priors that the process cannot take."""
        labels = {name: set(self.labels_of(name)) for name in self.effects.predictors}
        free = frozenset(name for name, own in labels.items() if own & self.priors.keys())
        ours = frozenset(name for name, own in labels.items() if own <= self.defaults)
        require_values(self.design, self.process.columns, np.ones(len(self.trials), dtype=bool))
        self.process.check_conditions(self.conditions)
        with collecting() as said:
            self.process.check(Setup(counts_in(self.trials), free, ours))
        for message in said:
            warn(message)
        # What is fixed in some levels may have been fixed for want of such trials.
        free = frozenset(name for name in free if labels[name].isdisjoint(self.fixed))
        for name, rows in self.groups.items() if self.effects.options.by else ():
            with collecting() as caught:
                try:
                    self.process.check(Setup(counts_in(self.trials[rows]), free, ours))
                except InputError as error:
                    warn(str(error))
            for message in caught:
                if message not in said:
                    warn(f"In {name}: {message}")

    @cached_property
    def groups(self) -> dict[str, Mask]:
        """The trials of each level with a curve of its own, and any controls that all share."""
        effects, found = self.effects, {}
        columns = [name for name in effects.options.by if name in effects.covariates()]
        first = effects.covariates_of(self.process.parameters[0].name)
        for key in [columns] if columns else [[x] for x in first if x in effects.categories]:
            levels = Levels.of(with_predators(self.trials), key)
            codes = levels.find(self.trials)
            for code, values in enumerate(levels.keys):
                found[level_name(dict(zip(key, values, strict=True)))] = np.isin(codes, (code, -1))
        return found

    @property
    def description(self) -> Description:
        """The model in words, with what varies."""
        plain, options = self.process.description, self.effects.options
        notes = (f" by {':'.join(options.by)}" if options.by else "") + "".join(
            f", {name} ~ {str(text).rpartition('~')[2].strip()}"
            for name, text in options.formulas.items()
        )
        title = plain.title + (f" by {listing(options.by)}" if options.by else "")
        alike: dict[str, list[str]] = {}
        for name in [x for x in self.effects.predictors if x in options.formulas]:
            columns = listing(self.effects.covariates_of(name, individuals=True))
            alike.setdefault(f"by {columns}" if columns else "shared", []).append(name)
        title += "".join(f", {listing(names)} {how}" for how, names in alike.items())
        return replace(plain, label=plain.label + notes, title=title)

    @property
    def prior_texts(self) -> dict[str, str]:
        """Each prior or fixed value, as it follows its label."""
        texts = {label: f"~ {prior}" for label, prior in self.priors.items()}
        texts |= {label: f"fixed at {value:g}" for label, value in self.fixed.items()}
        correlated = (item for item in self.groupings if item.correlations)
        return texts | {f"correlations by {x.name}": f"~ LKJ({x.eta:g})" for x in correlated}

    # What an `OwnModel` answers too.
    groupings = property(attrgetter("effects.groupings"))
    of_means = property(attrgetter("process.of_means"))
    counts = property(attrgetter("process.support.counts"))
    methods = property(attrgetter("process.methods"))
    worded = property(attrgetter("process.worded"))

    @property
    def individuals_vary(self) -> bool:
        """Whether predators differ at random, so that the typical one is not the mean."""
        return bool(self.process.standardised or self.groupings)

    @cached_property
    def scale(self) -> Scale:
        """The typical sizes to which default priors are scaled."""
        return replace(self.process.scale_of(self.trials), share=self.share_eaten)

    @cached_property
    def units(self) -> Units:
        """The units in which the model works, as far as they are known."""
        units = Units.of(self.trials)
        return units if ARENA_SIZE in self.process.columns else replace(units, space="")

    def unit_of(self, label: str, *, always: bool = False) -> str:
        """Return the unit of a row of a summary, if the trials state any or it is `always` due."""
        templates = {item.stem: item.unit for item in self.process.parameters} | derived.UNITS
        if templates.get("a") and templates.get("h"):
            templates["a/h"] = f"({templates['a']})/({templates['h']})"
        templates |= {x.name: x.unit for item in self.effects.thermal_curves for x in item.unknowns}
        if re.fullmatch(rf"\w+_{ARRHENIUS}\([^:]*\)", label):
            return "eV" if self.units else ""
        template = self.process.worded(templates.get(ParameterKey.parse(label).name, ""))
        return self.units.written(template) if self.units or always else ""

    def with_units(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add a column of units to a table indexed by quantity, if the trials state any."""
        labels = table.index.get_level_values(0)
        return table.assign(unit=list(map(self.unit_of, labels))) if self.units else table

    @property
    def all_trials(self) -> pd.DataFrame:
        """The trials, followed by any mixed ones."""
        return self.trials if self.mixed is None else pd.concat([self.trials, self.mixed])

    @cached_property
    def design(self) -> pd.DataFrame:
        """The trials, with every column that the process reads."""
        traits = self.process.support.traits
        return with_used_sd(self.trials, **traits) if self.of_means else self.trials

    @property
    def treatments(self) -> list[str]:
        """What was done about untidy errors of means, and in which rows."""
        found = treatments(self.trials, **self.process.support.traits) if self.of_means else ()
        return [text.format(locate(self.trials, rows)) for rows, text in found if rows.any()]

    @cached_property
    def layout(self) -> Layout:
        """The distinct settings among the trials, with their covariates."""
        return self.effects.layout(self.design, self.process.columns)

    def layout_of(self, table: pd.DataFrame) -> Layout:
        """Return the same for other trials, each of them a single one."""
        return self.effects.layout(table, self.process.single.columns)

    def conditions_at(self, rows: Array) -> Conditions:
        """Return those of rows of offered, predators and duration, in the first trial's arena."""
        names = self.process.columns
        others = [np.full(len(rows), self.design[name].iloc[0]) for name in names[rows.shape[1] :]]
        return Conditions.of_rows(np.column_stack([rows, *others]), names)

    @property
    def conditions(self) -> Conditions:
        """The distinct settings among the trials."""
        return self.layout.conditions

    @property
    def eaten(self) -> Array:
        """The outcomes, by trial and any kind of prey."""
        whole = self.process.support.counts and not self.process.of_means
        kinds = self.process.kinds
        return self.trials[columns_of(OUTCOME, kinds) if kinds else OUTCOME].to_numpy(
            np.int64 if whole else np.float64
        )

    @property
    def model_steps(self) -> int | None:
        """The integrator steps in the PyMC model; None if its solution is exact."""
        steps = self.process.step_range
        return (self.steps or steps.default) if steps else None

    @property
    def labels(self) -> list[str]:
        """The free numbers: those with priors, and the correlations of random effects."""
        groupings = self.groupings
        return [*self.priors, *(name for item in groupings for name in item.correlations)]

    def labels_of(self, name: str) -> list[str]:
        """Return the labelled numbers that make up a parameter of the process."""
        return [item.name for item in self.effects.predictors[name].unknowns]

    def of_rows(self, rows: Indices | Mask) -> "Specification":
        """Return the same model and priors on some of the trials."""
        return replace(self, trials=self.trials.iloc[rows])

    def with_nodes(self, nodes: int | None) -> "Specification":
        """Return the same with another resolution of its quadrature."""
        return replace(self, process=self.process.with_nodes(nodes)) if nodes else self

    def with_default_priors(self) -> "Specification":
        """Replace the priors of the free numbers by their defaults."""
        free = [item for item in self.effects.unknowns if item.name not in self.fixed]
        priors = {item.name: item.default(self.scale) for item in free}
        return replace(self, priors=priors, defaults=frozenset(priors))

    def draw_priors(self, size: int, rng: np.random.Generator) -> dict[str, Quantity]:
        """Draw everything that is free from its prior; fixed numbers come as they are."""
        values: dict[str, Quantity] = dict(self.fixed)

        def draw(name: str) -> None:
            if name not in values:
                for needed in self.priors[name].follows:
                    draw(needed)
                values[name] = self.priors[name].draw(size, rng, values)

        for name in sorted(self.priors, key=lambda name: bool(self.priors[name].follows)):
            draw(name)
        for grouping in self.groupings:
            values |= grouping.draw_priors(values, size, rng)
        return values

    def labelled(self, variables: Mapping[str, Any]) -> dict[str, Array]:
        """Turn draws of the PyMC model's variables into what `draw_priors` has that is free."""
        found: dict[str, Array] = {}
        for name, vector in self.effects.vectors.items():
            if name in variables:
                columns = np.moveaxis(np.asarray(variables[name]), -1, 0)
                found |= dict(zip(vector.labels, columns, strict=True))
        names = self.labels + [name for item in self.groupings for name in item.deviations]
        return {name: np.asarray(found.get(name, variables.get(name))) for name in names}

    def variables(self, values: Values) -> dict[str, Array]:
        """Undo `labelled`, for draws along one axis, and add the intercepts that they imply."""
        shaped = self.effects.variables({**self.fixed, **values})
        gathered = self.effects.vectors
        parts = {label for vector in gathered.values() for label in vector.labels}
        result = {k: v for k, v in values.items() if k not in parts and k not in self.fixed}
        size = max(map(len, shaped.values()))
        for predictor in self.effects.predictors.values():
            with np.errstate(over="ignore"):
                implied = predictor.implied(shaped, NUMPY)
            result |= {name: np.broadcast_to(x[:, 0], size) for name, x in implied.items()}
        return result | {
            name: np.broadcast_to(shaped[name], (size, len(vector.labels)))
            for name, vector in gathered.items()
        }

    def outcomes(
        self, values: Values, steps: int | None = None, tolerance: float = TOLERANCE
    ) -> Outcomes:
        """Return the distributions of the trials, for labelled draws."""
        parameters = self.effects.values({**self.fixed, **values}, self.layout)
        return self.process.outcomes(parameters, self.conditions, steps=steps, tolerance=tolerance)

    def simulated(self, values: Values, rng: np.random.Generator) -> pd.DataFrame:
        """Return the trials with outcomes for one draw. Means are those of simulated trials."""
        if self.process.of_means:
            each = replace(self, process=self.process.single, trials=one_by_one(self.trials))
            return summarised(self.trials, each.simulated(values, rng)[OUTCOME].to_numpy())
        outcomes = self.outcomes(values)
        if outcomes.impossible:
            raise InputError(
                "With these parameters the model expects more prey to be lost than were offered. "
                f"Lower the rates, let the prey deplete, or use {option('likelihood', 'poisson')} "
                "for replaced prey."
            )
        drawn = outcomes.draw(rng)[0].reshape(len(self.trials), -1).T
        names = columns_of(OUTCOME, self.process.kinds)
        return self.trials.assign(**dict(zip(names, drawn, strict=True)))

    def summed_by(self, grouping: Grouping, scores: Array) -> Array:
        """Sum log-likelihoods by draw and trial over each individual's trials."""
        owners = self.layout.individuals[grouping.name][self.conditions.of_trial]
        shape = len(owners), len(grouping.levels.keys)
        sums = sparse.csr_array((np.ones(len(owners)), (np.arange(len(owners)), owners)), shape)
        return np.where(np.isnan(scores), -np.inf, scores) @ sums

    def log_likelihood(self, values: Values, steps: int | None) -> Array:
        """Return the log-likelihood by draw and trial."""
        return self.outcomes(values, steps).log_density(self.eaten)


def has_mortality(specifications: list[Specification]) -> bool:
    """Tell whether any of the models lets prey die naturally."""
    return any(item.process.natural_parameters for item in specifications)
