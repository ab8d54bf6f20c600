"""Fit type II to Propylea on each engine, with an empty cache and then again."""

import os
import subprocess
import sys
import tempfile

FIT = """
import time
import frzoo as fz
model, start = fz.holling2(fz.load_dataset("propylea")), time.perf_counter()
fz.fit(model, seed=1, progress=False)
print(time.perf_counter() - start)
"""


def seconds(engine, cache):
    flags = f"base_compiledir='{cache}'"
    environment = os.environ | {"FRZOO_ENGINE": engine, "PYTENSOR_FLAGS": flags}
    return float(subprocess.check_output([sys.executable, "-c", FIT], env=environment))


with tempfile.TemporaryDirectory() as cache:
    fast = seconds("auto", cache)
    print(f"auto: {fast:.1f} s")
    for state in ("cold", "cached"):
        plain = seconds("pymc", cache)
        print(f"pymc, {state}: {plain / fast:.0f} × ({plain:.0f} s)")
