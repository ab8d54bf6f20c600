import pytest

import frzoo as fz
from frzoo.analyses.screening import one_model
from frzoo.inference.sampling.posterior import Settings
from frzoo.models.building.recognition import specification_of


@pytest.mark.parametrize("factory", [fz.linear, fz.holling2, fz.monod_haldane])
def test_screening_matches_quadrature_without_nuts(factory, propylea, monkeypatch):
    monkeypatch.setattr(one_model, "sampled", None)
    model = factory(propylea)
    evidence, _ = one_model.screen(specification_of(model), Settings.checked(500, 2, 1, None))
    assert evidence.error < 0.04
    assert evidence.log == pytest.approx(fz.quadrature(model).log, abs=4 * evidence.error + 0.01)
