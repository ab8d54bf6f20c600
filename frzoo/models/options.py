"""The options of a model, each declared once.

The signatures and docstrings of the factories, `compare` and `compare_many`, the flags of the
command and the fields of the app are all made from `ModelOptions`. This module needs no PyMC.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from frzoo.errors import InputError, chosen, flag, is_positive, whole_number
from frzoo.models.priors.prior_text import priors_in

GROWTHS = ("logistic", "exponential")
ALL = "all"
_LEAST_SHARE = 1e-15


def names_in(text: str) -> list[str]:
    """Split a list that was typed with commas."""
    return [name.strip() for name in text.split(",") if name.strip()]


def formulas_in(texts: list[str]) -> dict[str, str]:
    """Turn texts such as "h ~ scale(size)" into formulas by parameter."""
    formulas = {}
    for text in texts:
        if not (found := re.fullmatch(r"\s*([^~=\s]+)\s*[~=](.+)", text)):
            raise InputError(
                f'The formula {text} names no parameter. Write it as "h ~ scale(size)".'
            )
        formulas[found[1]] = found[2].strip()
    return formulas


def as_list(given: Any) -> list[Any]:
    """Return one value, several or None as a list."""
    if given is None or given is False:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def _dict_by_parameter(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dict by parameter name, such as {{'h': ...}}.")
    return value


def _columns(name: str, value: Any) -> Any:
    if not all(isinstance(column, str) for column in as_list(value)):
        raise InputError(f"{name} must be a column's name, or a list of names, not {value!r}.")
    return value


def _share(name: str, value: Any) -> float:
    if isinstance(value, bool) or not is_positive(value) or not _LEAST_SHARE <= value <= 1:
        raise InputError(
            f"{name} must be a share from {_LEAST_SHARE:g} to 1, such as 0.001, not {value!r}."
        )
    return float(value)


def _growths(name: str, value: Any) -> Any:
    return value if value in (True, False) else [chosen(name, x, GROWTHS) for x in as_list(value)]


@dataclass(frozen=True)
class Option:
    """What the front ends know of an option. Without a `flag` it is a switch, on or off.

    Attributes
    ----------
    kind, doc, in_comparison
        Its type and description in a docstring, and what a comparison's docstring adds.
    label
        One line, for the command's help and the app.
    check
        From its name and a value to the value to use. It raises `InputError`.
    flag, flag_name, parse
        Keywords for argparse, the flag if it is not the option's name, and what reads its texts.
    dynamics
        Whether it selects one of `Dynamics`.
    in_factories, in_design
        Whether the factories take it, and the commands that choose trials.
    """

    kind: str
    label: str
    doc: str
    in_comparison: str = ""
    check: Callable[[str, Any], Any] = flag
    flag: Mapping[str, Any] | None = None
    flag_name: str = ""
    parse: Callable[[Any], Any] = lambda given: given
    dynamics: bool = False
    in_factories: bool = True
    in_design: bool = True


def _option(default: Any, *texts: Any, **details: Any) -> Any:
    return field(default=default, metadata={"option": Option(*texts, **details)})


def _unchecked(name: str, value: Any) -> Any:
    """Leave a name to be checked where its choices are known."""
    return value


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """What the user chooses about a model, or about the candidates of a comparison."""

    responses: str | Sequence[Any] | None = _option(
        None,
        'sequence or "all", optional',
        "Responses, or all (default: chosen from the design)",
        'The factories, or their names, to use in place of the usual ones. "all" is every '
        "response that the design can identify, and warns of those that it leaves out.",
        check=_unchecked,
        flag={"type": names_in, "metavar": "A,B"},
        flag_name="models",
        in_factories=False,
    )
    likelihood: str | Sequence[str] | None = _option(
        None,
        "str, optional",
        "binomial, betabinomial, poisson, negbinomial, gamma, lognormal, normal, beta or markov",
        '"binomial" or "betabinomial" for counts out of the prey offered; "poisson" or '
        '"negbinomial" for prey that were replaced; "gamma" or "lognormal" for continuous '
        'amounts; "normal" for those that may be 0 or just below; and "beta" for shares of an '
        'amount. "markov" is the exact distribution when up to 2,000 prey are eaten one by one, '
        'at random. A factory takes "binomial" by default.',
        "A comparison takes a list, and by default the first pair that suits the trials.",
        check=_unchecked,
        flag={"type": names_in, "metavar": "A,B"},
    )
    depletion: bool = _option(
        True,
        "bool, default True",
        "Eaten prey were replaced",
        "If False, eaten prey were replaced, so the density stays at `offered`. A factory's "
        'likelihood stays the binomial, so you will usually want ``likelihood="poisson"`` too.',
        "A comparison and the command change to the Poisson by themselves.",
        dynamics=True,
    )
    mortality: bool | None = _option(
        None,
        "bool, optional",
        "Prey also die naturally (default: if a control lost any)",
        "If True, prey also die at the rate ``mortality``, and ``eaten`` is all prey lost. "
        "Controls, which are trials with 0 predators, tell the two causes apart.",
        "A comparison has it by default if a control lost any prey.",
        dynamics=True,
    )
    parasitoid: bool = _option(
        False,
        "bool, default False",
        "They are parasitoids, and hosts can be attacked again",
        "If True, hosts stay and can be attacked again. ``eaten`` is those parasitised.",
        dynamics=True,
    )
    growth: str | bool | Sequence[str] | None = _option(
        None,
        '{"logistic", "exponential"}, optional',
        "The prey grow during a trial",
        "How the prey grow, which controls show. ``eaten`` is then the prey offered less those "
        'left, and the likelihood, by default "lognormal", is of those left.',
        "True compares both, and is the default for a table that was read with ``growth=True``.",
        check=_growths,
        flag={"nargs": "?", "const": True, "choices": GROWTHS},
        dynamics=True,
    )
    variation: bool | str | Sequence[str] | None = _option(
        None,
        '{"a", "h"} or list of them, optional',
        "Add models in which predators differ",
        "Each trial has a predator of its own, whose values of these are log-normal about the "
        "typical one's, with the spreads ``sd(a)`` and ``sd(h)``.",
        "A comparison adds such models to the others. True adds a, h and both in turn.",
        check=_unchecked,
        flag={"nargs": "?", "const": True, "type": names_in, "metavar": "a,h"},
        in_design=False,
    )
    priors: Mapping[str, Any] | None = _option(
        None,
        "dict, optional",
        'Such as "a=Exponential(0.01)", or h=0.5 to fix it; may be repeated',
        "By parameter name, a PyMC distribution such as ``pm.Exponential.dist(1)``, or a number "
        "that fixes the parameter. The rest get weak priors scaled to the design. Levels and "
        'coefficients go by their names in `Fit.summary`, such as "a[female]" and "h_scale(size)".',
        "Each goes to every candidate that has the parameter.",
        check=_dict_by_parameter,
        flag={"action": "append", "metavar": "NAME=PRIOR"},
        flag_name="prior",
        parse=priors_in,
    )
    share_eaten: float = _option(
        1.0,
        "float, default 1",
        "The share of the prey that you expect to be eaten, if it is tiny",
        "The order of magnitude of the share of the prey that is eaten in a typical trial, such as "
        "0.001 for plankton. It centres the default priors, which otherwise expect a fair share.",
        check=_share,
        flag={"type": float, "metavar": "SHARE"},
    )
    by: str | Sequence[str] | None = _option(
        None,
        "str or list of str, optional",
        "Give each level its own parameters, and test for a difference; may be repeated",
        "A column whose levels each get their own value of every parameter without a formula.",
        check=_columns,
        flag={"action": "append", "metavar": "COLUMN"},
        in_design=False,
    )
    formulas: Mapping[str, str] | None = _option(
        None,
        "dict, optional",
        'What a parameter depends on, such as "h ~ scale(size) + (1|fish)"; may be repeated',
        'By parameter name, what it depends on, such as ``"1 + sex + scale(size) + (1|fish)"``. '
        'Effects add on the log scale. ``"1"`` keeps a parameter the same in all levels of `by`.',
        check=_dict_by_parameter,
        flag={"action": "append", "metavar": "NAME~TERMS"},
        flag_name="formula",
        parse=formulas_in,
        in_design=False,
    )
    correlated: bool = _option(
        True,
        "bool, default True",
        "Random effects are independent of each other",
        "Whether the random effects of one grouping are correlated, within and across parameters.",
        in_design=False,
    )
    steps: int | None = _option(
        None,
        "int, optional",
        "Steps of the integrator, at least",
        "Steps of the integrator. By default `fit` chooses them. It always adds more if needed.",
        check=lambda name, value: whole_number(name, value, minimum=1),
        flag={"type": int, "metavar": "N"},
        in_design=False,
    )

    @classmethod
    def checked(cls, given: Mapping[str, Any], *, comparison: bool) -> "ModelOptions":
        """Check a caller's keywords. None stands for the default."""
        known = options_for(comparison=comparison)
        if stray := [name for name in given if name not in known]:
            raise TypeError(f"Unexpected keyword argument {stray[0]!r}.")
        return cls(**{k: known[k].check(k, x) for k, x in given.items() if x is not None})

    @property
    def signed(self) -> bool:
        """Whether the amount eaten may be negative."""
        return bool(self.growth) or "normal" in as_list(self.likelihood)

    @property
    def dynamics(self) -> dict[str, Any]:
        """The options that select how the prey change."""
        return {name: getattr(self, name) for name, option in OPTIONS.items() if option.dynamics}


OPTIONS: dict[str, Option] = {item.name: item.metadata["option"] for item in fields(ModelOptions)}
DEFAULTS = ModelOptions()


def options_for(*, comparison: bool) -> dict[str, Option]:
    """Return the options of a comparison, or of a factory."""
    return {name: item for name, item in OPTIONS.items() if comparison or item.in_factories}


def takes_options[F: Callable[..., Any]](*, comparison: bool) -> Callable[[F], F]:
    """Spell out a function's ``**options`` in its signature, and that line of its docstring."""

    def decorate(function: F) -> F:
        signature, options = inspect.signature(function), options_for(comparison=comparison)
        *own, _ = signature.parameters.values()
        own += [
            inspect.Parameter(x, inspect.Parameter.KEYWORD_ONLY, default=getattr(DEFAULTS, x))
            for x in options
        ]
        entries = []
        for name, item in options.items():
            text = f"{item.doc} {item.in_comparison}" if comparison else item.doc
            entries.append(f"{name} : {item.kind}\n" + textwrap.indent(textwrap.fill(text), "    "))
        doc = inspect.cleandoc(function.__doc__ or "").replace("**options", "\n".join(entries))
        vars(function)["__signature__"], function.__doc__ = signature.replace(parameters=own), doc
        return function

    return decorate
