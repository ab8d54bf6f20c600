"""The classical model: beta-binomial counts about a curve, with Abbott's correction."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Unpack

import numpy as np

from frzoo.arrays import Formula, Quantity, Values, by_draw
from frzoo.errors import chosen
from frzoo.models.dynamics.equations import REPLACED
from frzoo.models.dynamics.solving import Accuracy
from frzoo.models.natural_loss.assays import NATURAL_LOSS, AssayProcess
from frzoo.models.observation.around_mean import AroundMean
from frzoo.models.observation.likelihoods import LIKELIHOODS
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.priors.distributions import log_normal
from frzoo.models.processes.process import Description, GraphInputs
from frzoo.models.responses.parameters import DISPERSION, Parameter
from frzoo.models.responses.zoo import ASSAY_CITATION
from frzoo.solvers.formulas import evaluate
from frzoo.solvers.symbolic import graph
from frzoo.trials.conditions import Conditions

_PLATEAU = Parameter(
    "plateau",
    "most prey eaten in a trial",
    lambda scale: log_normal(scale.density, 2.0),
    closed=False,
)
_RISE = Parameter(
    "rise",
    "how fast the curve nears its plateau, per prey offered",
    lambda scale: log_normal(0.5 / scale.density, 2.0),
    closed=False,
)
_DELAY = Parameter(
    "delay",
    "delay in the rise: above 1, the curve is sigmoid",
    lambda scale: log_normal(1.0, 1.5),
    closed=False,
)
_CONTROL = replace(
    DISPERSION, name="control_dispersion", meaning="extra variation between controls"
)
_SPARSE = Parameter(
    "sparse_dispersion",
    "term added to the dispersion, after division by the prey offered",
    lambda scale: log_normal(0.1 * scale.density, 1.5),
)

# By name: the parameters, and the mean eaten in words.
MEANS = {
    "exponential": ((_PLATEAU, _RISE), "plateau (1 - exp(-rise N))"),
    "gompertz": (
        (_PLATEAU, _RISE, _DELAY),
        "plateau (exp(-delay exp(-rise N)) - exp(-delay)) / (1 - exp(-delay))",
    ),
}
# The paper's forms (a) to (d): the parameters beside `dispersion`.
DISPERSIONS = {
    "constant": (),
    "by_group": (_CONTROL,),
    "by_density": (_SPARSE,),
    "by_group_and_density": (_CONTROL, _SPARSE),
}


@dataclass(frozen=True)
class Abbott(AssayProcess):
    """Equations 1 to 4 of the paper."""

    mean: str = "exponential"
    dispersion: str = "constant"

    natural_parameters = (NATURAL_LOSS.name,)

    def __post_init__(self) -> None:
        chosen("mean", self.mean, MEANS)
        chosen("dispersion", self.dispersion, DISPERSIONS)

    @property
    def description(self) -> Description:
        """The model in words."""
        spread = f"{self.dispersion.replace('_', ' ')} dispersion"
        return Description(
            label=f"abbott ({self.mean}, {self.dispersion})",
            title=f"Abbott's correction, {self.mean.capitalize()} mean, {spread}",
            equation=f"lost = phi N + (1 - phi) {MEANS[self.mean][1]}",
            citation=ASSAY_CITATION,
        )

    @property
    def recipe(self) -> dict[str, Any]:
        """The factory's name and options."""
        return {"factory": "abbott", "mean": self.mean, "dispersion": self.dispersion}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The curve's parameters, natural loss, and the dispersions."""
        extra = DISPERSIONS[self.dispersion]
        if not self.assay.predation:
            return (NATURAL_LOSS, DISPERSION, *(() if _CONTROL in extra else extra))
        return (*MEANS[self.mean][0], NATURAL_LOSS, DISPERSION, *extra)

    @property
    def unlimited_share(self) -> Formula | None:
        """The curve can exceed the prey offered."""
        return self._share if self.assay.predation else None

    def _share(self, *inputs: Quantity) -> Quantity:
        return -_formula(self)(*inputs[:-1])[0]

    def outcomes(
        self, values: Values, conditions: Conditions, **accuracy: Unpack[Accuracy]
    ) -> Outcomes:
        """Evaluate for each draw in `values`."""
        self.check_conditions(conditions)
        own = [by_draw(values[item.name]) for item in self.parameters]
        return self._around_mean(evaluate, own, conditions.by_trial)

    def add_outcome(self, name: str, known: GraphInputs, **variable: Any) -> None:
        """Add the outcome variable to the open PyMC model."""
        own = [known.values[item.name] for item in self.parameters]
        self._around_mean(graph, own, known.trial).add_to_model(name, **variable)

    def _around_mean(self, run: Formula, own: list[Quantity], trial: Values) -> AroundMean:
        change, dispersion = run(_formula(self), *own, trial["offered"], trial["predators"])
        given = {"offered": trial["offered"], "dispersion": dispersion}
        return AroundMean(LIKELIHOODS["betabinomial"], REPLACED.shares, [change], given)


def _share_lost(values: Values, offered: Quantity, predators: Quantity) -> Quantity:
    """Return the share lost to the predator or naturally."""
    if "rise" not in values:
        return values["phi"]
    curve = -np.expm1(-values["rise"] * offered)
    if "delay" in values:
        # The paper's a is plateau / (1 - exp(-b)), so that b -> 0 is the exponential curve.
        delay = values["delay"]
        curve = np.exp(delay * (curve - 1)) * np.expm1(-delay * curve) / np.expm1(-delay)
    return values["phi"] + (1 - values["phi"]) * predators * values["plateau"] * curve / offered


@cache
def _formula(process: Abbott) -> Formula:
    names = [item.name for item in process.parameters]

    def change_and_dispersion(*inputs: Quantity) -> tuple[Quantity, Quantity]:
        values, (offered, predators) = dict(zip(names, inputs, strict=False)), inputs[-2:]
        dispersion = values["dispersion"] + values.get(_SPARSE.name, 0.0) / offered
        dispersion = np.where(predators > 0, dispersion, values.get(_CONTROL.name, dispersion))
        return -_share_lost(values, offered, predators), dispersion

    return change_and_dispersion
