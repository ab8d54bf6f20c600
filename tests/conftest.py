import gc

import matplotlib
import pytest
from hypothesis import settings

import frzoo as fz
from support import BY_FISH, ROOT, fish, run_fit, two_species

pytest_plugins = ["browsing"]
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # Installing and the manual take longest, and would leave one core working alone at the end.
    items.sort(key=lambda item: item.path.parent != ROOT / "tests")
    gc.freeze()  # or Python would search PyMC's million objects for cycles again and again


@pytest.fixture
def propylea():
    return fz.load_dataset("propylea")


@pytest.fixture
def mites():
    return fz.load_dataset("phytoseiulus")


@pytest.fixture(scope="session")
def type2():
    return run_fit(fz.holling2(fz.load_dataset("propylea")))


@pytest.fixture(scope="session")
def type3():
    return run_fit(fz.holling3(fz.load_dataset("propylea")))


@pytest.fixture(scope="session")
def overdispersed():
    return run_fit(fz.holling2(fz.load_dataset("propylea"), likelihood="betabinomial"))


@pytest.fixture(scope="session")
def comparison(type2, type3, overdispersed):
    return fz.compare({"II": type2, "III": type3, "II wide": overdispersed}, progress=False)


@pytest.fixture(scope="session")
def by_species():
    return run_fit(fz.holling2(two_species(), by="species"))


@pytest.fixture(scope="session")
def by_fish():
    return run_fit(fz.holling2(fish(), formulas=BY_FISH))


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        """Read a table written on one line, with / between its rows."""
        path = tmp_path / "trials.csv"
        path.write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return fz.read_trials(path, **{"duration": 24, "quiet": True, **options})

    return read
