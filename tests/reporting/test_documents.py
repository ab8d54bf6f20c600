import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pymc as pm
import pytest

import frzoo as fz
from frzoo.cli.main import main
from frzoo.models.dynamics.equations import DYNAMICS
from frzoo.models.responses.zoo import ASSAY_CITATION, RESPONSES
from frzoo.references import references_in
from frzoo.reporting.documents.outputs import write_draws
from frzoo.reporting.documents.workbook import write_workbook
from support import ROOT, assert_reads_as_prose, run_fit, sheets_of, text_of, two_species

LABELS = {"native": "=1+1", "invader": "<script>$x^$\x07"}


@pytest.fixture(scope="module")
def awkward():
    trials = two_species().replace({"species": LABELS}).rename(columns={"species": "@who"})
    return run_fit(fz.holling2(trials.assign(day=pd.Timestamp("2024-06-01")), by="@who"), draws=400)


def test_every_citation_has_its_reference():
    paths = [*ROOT.glob("frzoo/reporting/*/*.py"), *ROOT.glob("frzoo/findings/**/*.py")]
    sources = [path.read_text("utf-8") for path in paths if path.parent.name != "plots"]
    sources.append(ASSAY_CITATION)
    sources += [item.citation for item in RESPONSES.values()]
    sources += [text for item in DYNAMICS for text in item.methods]
    text = re.sub(r'"\s+f?"', "", "; ".join(sources))
    citations = re.findall(r"(?:[A-Z][\w-]+(?:, | and | et al\.)?)+ \d{4}", text)
    assert len(citations) > 25
    assert [name for name in citations if len(references_in(name)) != 1] == []


def test_a_label_like_excels_rich_text_stays_text(tmp_path):
    write_workbook({"labels": pd.DataFrame({"x": ["<r>a&b</r>"]})}, tmp_path / "x.xlsx")
    assert sheets_of(tmp_path / "x.xlsx")["labels"]["x"].item() == "<r>a&b</r>"


def test_the_workbook_has_the_librarys_numbers(comparison, propylea, tmp_path):
    sheets = sheets_of(fz.report(comparison, tmp_path / "tables.xlsx"))
    assert list(sheets) == ["estimates", "comparison", "predictions", "trials", "findings"]
    pd.testing.assert_frame_equal(sheets["trials"], propylea)
    table = comparison.table
    pd.testing.assert_frame_equal(sheets["comparison"].set_index("model")[table.columns], table)
    np.testing.assert_allclose(sheets["predictions"]["mean"], comparison.predict()["mean"])
    estimates = sheets["estimates"].set_index(["model", "quantity"])
    for name, fit in comparison.fits.items():
        expected = fit.summary()[["median", "lower", "upper"]]
        np.testing.assert_allclose(
            estimates.loc[name].loc[expected.index, expected.columns], expected
        )


def test_labels_stay_text_in_every_format(awkward, tmp_path):
    book = openpyxl.load_workbook(fz.report(awkward, tmp_path / "tables.xlsx"))
    for name in ("estimates", "predictions", "trials"):
        cells = [cell for row in book[name] for cell in row]
        assert "f" not in {cell.data_type for cell in cells}
        assert {"=1+1", "@who"} <= {cell.value for cell in cells}
    assert book["trials"]["F2"].is_date
    text = text_of(fz.report(awkward, tmp_path / "paper.docx"))
    assert "for @who =1+1" in text
    assert "<script>$x^$\\x07" in text
    drawing = ElementTree.parse(awkward.save_figure(tmp_path / "figure.svg"))
    assert "@who <script>$x^$" in "".join(drawing.getroot().itertext())
    assert "<script" not in fz.report(awkward, tmp_path / "report.html").read_text("utf-8")
    draws = pd.read_csv(write_draws(fz.compare({"=1+1": awkward}), tmp_path / "draws.csv"))
    assert set(draws["model"]) == {"'=1+1"}


def test_the_command_writes_each_format_and_replaces_only_its_own(
    type2, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    command = ["fit", "propylea", "--quiet", "--out", "t.xlsx", "--draws-csv", "d.csv"]
    assert main([*command, "--out", "p.docx", "--figure", "f.pdf"]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "d.csv",
        "f.pdf",
        "p.docx",
        "t.xlsx",
    ]
    assert (tmp_path / "f.pdf").read_bytes().startswith(b"%PDF")
    draws = pd.read_csv("d.csv").set_index(["chain", "draw"])
    np.testing.assert_allclose(draws.loc[2, "h"], type2.idata["posterior"]["h"][1])
    assert main(command) == 0
    book = openpyxl.load_workbook("t.xlsx")
    book.properties.lastModifiedBy = "someone"
    book.save("t.xlsx")
    assert main(command) == main(["fit", "propylea", "--figure", "f.jpg"]) == 2
    assert "would overwrite a table" in capsys.readouterr().err


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/samples/*.nc")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_every_kind_of_saved_result_makes_both_documents(path, tmp_path):
    result = fz.load(path)
    assert_reads_as_prose(fz.report(result, tmp_path / "paper.docx"))
    assert all(map(len, sheets_of(fz.report(result, tmp_path / "tables.xlsx")).values()))


def test_a_users_own_model_makes_both_documents(type2, overdispersed, propylea, tmp_path):
    with pm.Model() as model:
        pm.Binomial(
            "eaten", propylea["offered"], pm.Beta("share", 1, 1), observed=propylea["eaten"]
        )
    own = run_fit(model, draws=300)
    for result in (own, fz.compare({"mine": own}), fz.compare({"mine": own, "II": type2})):
        assert "Methods" in text_of(fz.report(result, tmp_path / "paper.docx"))
        assert "share" in set(
            sheets_of(fz.report(result, tmp_path / "t.xlsx"))["estimates"]["quantity"]
        )
    even = {"mine": np.exp(overdispersed.evidence.log - own.evidence.log)}
    text = " ".join(repr(fz.compare({"mine": own, "II": overdispersed}, prior_odds=even)).split())
    share = 1 / (1 + overdispersed.robust.weights.mean())
    assert 0.45 < share <= 0.5
    assert f"without a known shape, which have {share:.1%}" in text
    with pytest.raises(fz.InputError, match="your own"):
        own.save_figure(tmp_path / "figure.pdf")
