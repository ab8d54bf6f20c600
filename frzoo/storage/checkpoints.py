"""Keep each finished fit of a comparison, so that an interrupted one can resume."""

import contextlib
import re
from dataclasses import asdict
from pathlib import Path

import pymc as pm

from frzoo.errors import InputError, warn
from frzoo.inference.sampling.posterior import Settings
from frzoo.models import records
from frzoo.models.building.recognition import specification_of
from frzoo.results.comparison import ComparisonResult
from frzoo.results.fit import FitResult
from frzoo.runtime.files import replace_file
from frzoo.runtime.jobs import digest
from frzoo.storage import netcdf
from frzoo.version import __version__

# A fit, or what a kill left of one being written.
_OURS = re.compile(r"fit-[0-9a-f]{32}\.nc|\.fit-[0-9a-f]{32}\.nc\.[0-9a-f]{8}\.partial")


class Checkpoints:
    """A folder of fits, each named by a hash of its data, model, priors, settings and release."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder, self._settings = folder, settings

    def _path(self, model: pm.Model) -> Path:
        inputs = [records.to_record(specification_of(model)), asdict(self._settings), __version__]
        return self._folder / f"fit-{digest(*inputs)}.nc"

    def find(self, model: pm.Model) -> FitResult | None:
        """Return the kept fit of a zoo model, if there is one and it is whole."""
        try:
            fit = netcdf.load(
                self._path(model), FitResult, ComparisonResult, responses=(), priors={}
            )
        except InputError:
            return None
        return fit if isinstance(fit, FitResult) else None

    def keep(self, fit: FitResult) -> None:
        """Save a fit. Failing to is no reason to lose the comparison."""
        try:
            self._folder.mkdir(exist_ok=True)
            replace_file(self._path(fit.model), netcdf.writer(fit))
        except (OSError, InputError) as error:
            warn(f"A fit could not be kept in {self._folder} for resuming: {error}")

    def clear(self) -> None:
        """Remove the kept fits, and the folder if it holds nothing else."""
        with contextlib.suppress(OSError):
            for path in self._folder.iterdir():
                if _OURS.fullmatch(path.name):
                    path.unlink()
            self._folder.rmdir()
