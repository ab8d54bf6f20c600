"""Time this checkout against the latest release, on one core, each task in a process of its own.

Any arguments name the tasks to run: curves, largest, replaced, risks or wide.
"""

import json
import os
import subprocess
import sys
import time
import warnings

import numpy as np
from _literature import raw_depleted
from _release import LATEST, ROOT, unpacked
from _simulated import replaced_prey, wide_variation

QUIET = {"seed": 1, "progress": False}
# A run that is repeated after a divergence costs threefold, so one seed would mislead.
SEEDS = 1, 2, 3


def clocked(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def twenty():
    """Return the first curve of every second paper."""
    rows = raw_depleted().dropna()
    chosen = rows.groupby("source", sort=False)["curve"].first()[:40:2]
    return [rows[rows["curve"] == curve] for curve in chosen]


def curves(fz):
    fz.compare(fz.load_dataset("propylea"), **QUIET)
    seconds, sizes = 0, []
    for trials in twenty():
        took, result = clocked(lambda trials=trials: fz.compare(trials, **QUIET))
        seconds += took + clocked(lambda result=result: getattr(result, "findings", None))[0]
        sizes += [fit.summary()["ess_bulk"].min() for fit in result.fits.values()]
    return {"seconds": seconds, "median ESS": np.median(sizes), "least ESS": min(sizes)}


def largest(fz):
    """Fit as many simulated trials as a file may hold."""
    import resource

    plan = fz.plan_trials([5, 10, 20, 40, 80], duration=24, replicates=10_000)
    trials = fz.simulate(fz.holling2(plan), {"a": 0.1, "h": 0.7}, seed=1)
    seconds, _ = clocked(lambda: fz.fit(fz.holling2(trials), **QUIET).loo)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return {"seconds": seconds, "gigabytes": peak}


def replaced(fz):
    """Fit random effects under the binomial, where no animal may eat more than is offered."""
    formulas = dict.fromkeys("ah", "0 + C(temp) + (1|animal)")
    model = fz.holling2(replaced_prey(), depletion=False, formulas=formulas)
    seconds, fit = clocked(lambda: fz.fit(model, **QUIET))
    return {"seconds": seconds, "least ESS": fit.summary()["ess_bulk"].min()}


def by_seed(fz, model):
    return [clocked(lambda x=x: fz.fit(model, seed=x, progress=False))[0] for x in SEEDS]


def wide(fz):
    trials = wide_variation()
    fz.fit(fz.holling2(trials), **QUIET)
    models = {"holling2": fz.holling2(trials), "both": fz.holling2(trials, variation=["a", "h"])}
    return {name: by_seed(fz, model) for name, model in models.items()}


def risks(fz):
    """Fit the Phytoseiulus trials, after a first fit has filled Numba's cache."""
    trials = fz.load_dataset("phytoseiulus")
    fz.fit(fz.competing_risks(trials, natural="binomial"), draws=100, **QUIET)
    models = {"holling2": fz.holling2(trials, mortality=True)}
    models |= {x: fz.competing_risks(trials, natural=x) for x in ("mixture", "beta")}
    return {name: by_seed(fz, model) for name, model in models.items()}


def run(task, source, folder):
    environment = os.environ | {"PYTHONPATH": str(source), "LOKY_MAX_CPU_COUNT": "1"}
    environment |= {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--here", task.__name__]
    output = subprocess.check_output(command, cwd=folder, env=environment)
    return json.loads(output)


def ratio(name, now, then):
    print(f"{name}: {now / then:.2f} × ({now:,.1f} against {then:,.1f})", flush=True)


def main(wanted):
    raw_depleted()
    with unpacked(LATEST) as (scratch, old):
        for task in (curves, largest, replaced):
            if task.__name__ in wanted or not wanted:
                now, then = (run(task, source, scratch) for source in (ROOT, old))
                for name in now:
                    ratio(f"{task.__name__}, {name}", now[name], then[name])
        for task in (risks, wide):
            if task.__name__ in wanted or not wanted:
                now = run(task, ROOT, scratch)
                plain = np.median(now.pop("holling2"))
                for name, times in now.items():
                    each = ", ".join(f"{x:.0f}" for x in times)
                    ratio(f"{task.__name__}, {name} ({each} s)", np.median(times), plain)


if sys.argv[1:2] == ["--here"]:
    import frzoo

    warnings.simplefilter("ignore", frzoo.FrzooWarning)
    print(json.dumps(globals()[sys.argv[2]](frzoo)))
else:
    main(sys.argv[1:])
