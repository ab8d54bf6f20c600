"""Print frzoo's speed as ratios to Stan's. Every figure comes from a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import frzoo as fz

HERE = Path(__file__).resolve().parent
PROPYLEA = HERE.parents[1] / "data" / "propylea.csv"
KILLIFISH = HERE.parents[2] / "shared" / "data" / "killifish.csv"


def run(folder, caches, *arguments, status=0):
    """Run Python with the named set of caches, which starts empty."""
    home = Path(folder) / caches
    places = {"XDG_CACHE_HOME": str(home), "PYTENSOR_FLAGS": f"base_compiledir={home}"}
    start, command = time.time(), [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | places, capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    last = (done.stdout.splitlines() or [""])[-1]
    figures = json.loads(last) if last.startswith("{") else {}
    return figures | {"process": figures.get("finished", time.time()) - start, "log": done.stderr}


def row(measure, found, target, met):
    print(f"| {measure} | {found} | {target} | {'met' if met else 'NOT MET'} |", flush=True)


def time_row(measure, result, stan, most):
    ratio = result["process"] / stan["process"]
    found = f"{ratio:.2f} × Stan's first fit ({result['process']:.1f} s)"
    row(measure, found, f"at most {most} ×", ratio <= most)


def rate_row(measure, result, stan, least):
    ours, theirs = (item["ess"] / item["sampling"] for item in (result, stan))
    found = f"{ours / theirs:.1f} × ({ours:,.0f} against {theirs:,.0f})"
    row(measure, found, f"at least {least} ×", ours >= least * theirs)


def main(folder):
    stan = run(folder, "stan", HERE / "peer.py", "lambert_w0", PROPYLEA)
    print(f"Stan's first fit takes {stan['process']:.1f} s.\n")
    print("| measure | found | target | |\n|---|---|---|---|")
    first = run(folder, "first", HERE / "ours.py", "first", PROPYLEA)
    time_row("First fit with evidence and LOO, cold", first, stan, 0.5)
    compare = ("-m", "frzoo", "compare")
    cold = run(folder, "compare", *compare, "propylea")
    time_row("`frzoo compare`, six models and the report, cold", cold, stan, 1.2)
    model = fz.holling2(fz.load_dataset("propylea"), likelihood="betabinomial")
    other = fz.simulate(model, {"a": 0.15, "h": 0.5, "dispersion": 0.05}, seed=1)
    other.to_csv(Path(folder) / "other.csv", index=False)
    cached = run(folder, "compare", *compare, "other.csv")
    time_row("The same, cached, on other trials (simulated)", cached, stan, 0.5)

    rate_row("ESS per second, against `lambert_w0`", first, stan, 3)
    solver = run(folder, "stan", HERE / "peer.py", "ode_rk45", PROPYLEA)
    rate_row("ESS per second, against `ode_rk45`", first, solver, 80)
    count = first["compiled"]
    row("A further fit, with new data and prior constants", f"{count} compiles", "none", not count)

    (Path(folder) / "bad.csv").write_text("offered,eaten\n4,-1\n")
    logs = [
        run(folder, "compare", "-X", "importtime", "-m", "frzoo", *words, status=status)["log"]
        for words, status in ((["--help"], 0), (["compare", "bad.csv"], 2))
    ]
    loaded = any("pymc" in log for log in logs)
    found = f"PyMC is {'' if loaded else 'not '}imported"
    row("`frzoo --help`, and the error for a bad file", found, "not imported", not loaded)

    small, large = (run(folder, "first", HERE / "ours.py", "distinct", n) for n in (600, 6000))
    ratio, memory = large["seconds"] / small["seconds"], large["gigabytes"]
    row(
        "6,000 trials at distinct densities, against 600",
        f"{ratio:.1f} × ({large['seconds']:.0f} s), {memory:.1f} GB",
        "at most 12 ×, under 2 GB",
        ratio <= 12 and memory < 2,
    )
    if not KILLIFISH.exists():
        print("\nThe killifish trials are not ours to distribute, and ../shared is absent.")
        return
    ours = run(folder, "first", HERE / "ours.py", "individuals", KILLIFISH)
    stan = run(folder, "stan", HERE / "peer.py", "individuals", KILLIFISH)
    rate_row("ESS per second, killifish random effects", ours, stan, 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
