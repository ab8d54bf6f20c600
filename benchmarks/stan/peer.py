"""Fit one Stan model, and print its sampling time and effective sample size as JSON."""

import json
import os
import re
import sys
import time
from pathlib import Path

import numpy as np
import stan

SOLVERS = {
    "lambert_w0": "by_lambert(offered[n], duration[n], a, h)",
    "ode_rk45": "ode_rk45(decline, [offered[n]]', 0, {duration[n]}, a, h)[1, 1]",
}


def main(route, path):
    table = np.genfromtxt(path, delimiter=",", names=True)
    data = {name: table[name].astype(int).tolist() for name in ("offered", "eaten")}
    data |= {"rows": len(table), "duration": table["duration"].tolist()}
    if route in SOLVERS:
        source = (Path(__file__).parent / "type2.stan").read_text("utf-8")
        source, names, options = source.replace("PREY_LEFT", SOLVERS[route]), ["a", "h"], {}
        if route == "ode_rk45":
            # From Stan's own start, the first leaps reach stiff rates and take many minutes.
            options = {"init": [{"a": 0.1, "h": 0.7}] * 4, "stepsize": 0.05}
    else:
        source = (Path(__file__).parent / "individuals.stan").read_text("utf-8")
        who = np.unique(table["fish"], return_inverse=True)[1] + 1
        data |= {"who": who.tolist(), "individuals": int(who.max())}
        names = ["intercepts", "spreads", "correlation"]
        # From Stan's own starting values, the exponential overflows.
        options = {"init": [{"intercepts": [0, -4], "spreads": [0.3, 0.3]}] * 4}
    model = stan.build(source, data=data, random_seed=1)
    start = time.perf_counter()
    fit = model.sample(num_chains=4, num_samples=1000, **options)
    finished = time.time()
    wall = time.perf_counter() - start

    # Stan's own clock, spread over the cores, leaves out what PyStan adds.
    chains = [float(re.search(rb"([\d.]+) seconds \(Total", text)[1]) for text in fit.stan_outputs]
    seconds = min(wall, sum(chains) / min(4, len(os.sched_getaffinity(0))))
    from arviz_stats.base import array_stats

    draws = np.vstack([fit[name] for name in names]).reshape(-1, 1000, 4)
    ess = float(array_stats.ess(draws.swapaxes(1, 2)).min())
    print(json.dumps({"finished": finished, "sampling": seconds, "ess": ess}))


if __name__ == "__main__":
    main(*sys.argv[1:])
