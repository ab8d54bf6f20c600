"""Repair PSIS-LOO for the trials whose Pareto k is too high, by one method after another."""

import copy
from typing import Any

from frzoo.inference.loo import limits, moment_matching, multiple_importance
from frzoo.inference.loo.case import Case, Repaired
from frzoo.inference.loo.criteria import standard_error

# By their names in a paper's Methods. Each gets the trials that those before it have left.
REPAIRS = {
    multiple_importance.NAME: multiple_importance.repair,
    "moment matching (Paananen et al. 2021)": moment_matching.repair,
}


def repair(case: Case, loo: Any) -> tuple[Repaired, tuple[str, ...]]:
    """Return the trials repaired or newly flagged, and the methods that repaired any."""
    limiting = limits.repair(case, loo)
    used = [limits.name(case)] if any(k <= loo.good_k for *_, k in limiting) else []
    # The other methods cannot see past a limit, and would clear its flag with a wrong value.
    withheld = [(trial, elpd, 0.0) for trial, elpd, _ in limiting]
    matched: Repaired = ()
    for name, method in REPAIRS.items():
        current = with_repairs(loo, (*withheld, *matched))
        if current.warning and (rows := method(case, current)):
            matched = (*matched, *rows)
            used.append(name)
    return (*limiting, *matched), tuple(dict.fromkeys(used))


def with_repairs(loo: Any, matched: Repaired) -> Any:
    """Return LOO with the repaired trials put in."""
    if not matched:
        return loo
    result = copy.copy(loo)
    result.elpd_i, result.pareto_k = loo.elpd_i.copy(), loo.pareto_k.copy()
    result.influence_pareto_k = loo.pareto_k
    for trial, elpd, pareto_k in matched:
        result.elpd_i[int(trial)], result.pareto_k[int(trial)] = elpd, pareto_k
    result.elpd = float(result.elpd_i.sum())
    result.se = standard_error(result.elpd_i.to_numpy())
    result.p = loo.p + loo.elpd - result.elpd
    result.warning = bool((result.pareto_k > result.good_k).any())
    return result
