"""The Word file, read as a reviewer would."""

import datetime
import re
import zipfile
from html import unescape

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import frzoo as fz
from frzoo.formats import supported
from frzoo.models.effects.wording import formula_in_words
from frzoo.models.responses.zoo import ZOO
from frzoo.reporting.content import markup, notation
from frzoo.reporting.content.caveats import CAVEATS
from support import (
    CASES,
    assert_reads_as_prose,
    paragraphs_of,
    run_compare,
    run_fit,
    shared_data,
    sheets_of,
    text_of,
    two_species,
)

NUMBER = r"−?\d[\d,]*(?:\.\d+)?%?"
REAL = {
    "sentis": {"by": ["predator", "temperature"]},
    "gammarus": {"by": "species"},
    "mirids": {"by": "instar"},
    "colton": {},
    "phytoseiulus": {},
    "crowley": {"depletion": False},
}


def section(path, start, end):
    paragraphs = paragraphs_of(path)
    texts = [text for _, text in paragraphs]
    found = paragraphs[texts.index(start) : texts.index(end)]
    return " ".join(text for style, text in found if style == "Normal")


def rounds_to(value, text):
    """Tell whether a figure is a value to within half of its last digit."""
    digits = text.replace("−", "-").replace(",", "").rstrip("%")
    step = 10.0 ** -len(digits.partition(".")[2])
    if "." not in digits and len(digits.lstrip("-")) > 2:
        step = 10.0 ** min(len(digits) - len(digits.rstrip("0")), len(digits) - 2)
    return abs(value * (100 if "%" in text else 1) - float(digits)) <= step / 2 + 1e-12


def assert_prose_matches_workbook(result, folder):
    prose = section(fz.report(result, folder / "paper.docx"), "Results", "References")
    sheets = sheets_of(fz.report(result, folder / "tables.xlsx"))
    tables = [sheets[name] for name in ("estimates", "effects") if name in sheets]
    known = pd.concat(tables)[["median", "lower", "upper"]].dropna().to_numpy()
    intervals = re.findall(rf"({NUMBER}) \(({NUMBER}) to ({NUMBER})[);]", prose)
    assert len(intervals) >= 3
    assert [x for x in intervals if not any(all(map(rounds_to, row, x)) for row in known)] == []
    for row in sheets["findings"].dropna(subset="probability").itertuples():
        chances = re.findall(r"(?<![<>\d.])(\d+\.\d%)", row.sentence)
        if 0.001 < row.probability < 0.999:
            assert any(
                rounds_to(p, x) for x in chances for p in (row.probability, 1 - row.probability)
            )


@pytest.fixture(scope="module")
def paper(comparison, tmp_path_factory):
    return fz.report(comparison, tmp_path_factory.mktemp("paper") / "paper.DOCX")


def test_the_main_text_is_short_and_the_rest_is_a_supplement(paper):
    paragraphs = paragraphs_of(paper)
    headings = [text for style, text in paragraphs if style == "Heading1"]
    assert headings == ["Methods", "Results", "References", "Supplement"]
    captions = [text.partition(".")[0] for style, text in paragraphs if style == "Caption"]
    assert captions[:4] == ["Table 1", "Figure 1", "Figure 2", "Table S1"]
    assert_reads_as_prose(paper)
    methods = section(paper, "Methods", "Results")
    for words in (
        "one predator was offered 4, 8, 16, 32, 64 or 128 prey for 24 [unit of time]",
        "10 replicates at each density",
        "a is the attack rate and h is the handling time",
        "Rogers’ random predator equation",
        "posterior predictive tests",
    ):
        assert words in methods
    for words in ("Holling CS (1959)", "Juliano SA (2001)", "LogNormal(μ = −2.303, σ = 1.5)"):
        assert words in text_of(paper)


def test_the_file_is_words_own(paper):
    with zipfile.ZipFile(paper) as archive:
        parts = {name: archive.read(name).decode(errors="replace") for name in archive.namelist()}
    assert re.search(r'"compatibilityMode"[^>]*w:val="15"', parts["word/settings.xml"])
    assert not any("thumbnail" in name for name in parts)
    document = docx.Document(paper)
    assert document.core_properties.created.year == datetime.datetime.now(datetime.UTC).year
    assert not document.styles["Title"].element.xpath(".//w:pBdr")
    fraction = document.element.body.xpath(".//m:oMathPara//m:f")[0]
    assert ["".join(x.itertext()) for x in fraction] == ["aN", "1+ahN"]
    body = parts["word/document.xml"]
    assert set(re.findall(r"REF (\w+)", body)) <= set(re.findall(r'w:name="(\w+)"', body))
    assert "w:highlight" in body


def test_the_numbers_in_the_prose_are_those_of_the_workbook(comparison, by_species, tmp_path):
    assert_prose_matches_workbook(comparison, tmp_path)
    assert_prose_matches_workbook(by_species, tmp_path)
    contrasts = sheets_of(tmp_path / "tables.xlsx")["contrasts"]
    np.testing.assert_allclose(contrasts["difference"], by_species.contrast()["difference"])


def test_word_has_every_caveat_of_the_page(mites, tmp_path):
    result = run_compare(mites.query("offered < 40 or predators == 0"), responses=["holling2"])
    page = unescape(fz.report(result, tmp_path / "report.html").read_text("utf-8"))
    word = text_of(fz.report(result, tmp_path / "paper.docx"))
    given = [text for text in CAVEATS.values() if text in page]
    assert len(given) >= 4
    assert [text for text in given if text not in word] == []
    boxes = "".join(re.findall(r'<div class="warnings.*?</ul>', page, flags=re.S))
    for remark in re.findall("<li>(.*?)</li>", boxes):
        assert remark[-25:] in word
    assert "25 were controls, with 40 prey and no predator" in word
    assert "random predator" not in word


def test_the_methods_are_true_of_their_model(propylea, type2, tmp_path):
    counted = fz.read_trials(CASES / "repeated-counts.csv", repeated="tank", quiet=True)
    fits = {
        "held constant": run_fit(fz.holling2(propylea, depletion=False, likelihood="poisson")),
        "random parasite equation": run_fit(fz.holling2(propylea, parasitoid=True)),
        "counted repeatedly": run_fit(fz.holling2(counted)),
    }
    for words, fit in fits.items():
        assert {x for x in fits if x in fit.methods} == {words}
        assert ("random predator" in fit.methods) == (words == "counted repeatedly")
        assert ("Runge–Kutta" in fit.methods) == bool(fit.steps)
    assert f"We analysed {counted['tank'].nunique()} feeding" in fits["counted repeatedly"].methods
    text = text_of(fz.report(fits["random parasite equation"], tmp_path / "paper.docx"))
    assert not re.findall("(?i).{0,30}(?:prey|predator)", text.partition("References")[0])


@pytest.mark.slow
def test_formulas_are_written_in_words(by_fish, tmp_path):
    assert_reads_as_prose(path := fz.report(by_fish, tmp_path / "paper.docx"))
    assert "terms: standardised size and a random intercept by fish" in text_of(path)


@pytest.mark.long
@pytest.mark.parametrize("name", REAL)
def test_real_studies_read_as_prose(name, tmp_path):
    trials = fz.read_trials(shared_data(name), time_unit="h", quiet=True)
    assert_reads_as_prose(fz.report(run_compare(trials, **REAL[name]), tmp_path / "paper.docx"))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("1", ""),
        ("temp + I(temp^2)", "temp and temp²"),
        ("0 + C(sex, reference='f'):scale(log(mass))", "sex × standardised log mass"),
        ("`a:b (mm)` * sex", "a:b (mm) × sex with their main effects"),
        ("(1 + center(x)|tank/fish)", "random slopes of centred x by fish within tank"),
    ],
)
def test_terms_in_words(formula, words):
    assert formula_in_words(formula) == words


def as_python(nodes):
    """Turn typeset nodes back into arithmetic, with the products that they imply."""
    forms = {"brackets": "({})", "root": "sqrt({})", "fraction": "(({})/({}))", "sup": "({})**({})"}
    parts = [forms[x.kind].format(*map(as_python, x.parts)) if x.parts else x.text for x in nodes]
    text = " ".join(part.strip() for part in parts if part.strip()).replace("−", "-")
    return re.sub(r"(?<=[\w)])(?<!exp)(?<!min) (?=[\w(])", "*", text)


@pytest.mark.parametrize("response", ZOO.values(), ids=ZOO)
def test_a_typeset_equation_is_the_rate_that_was_fitted(response):
    values = [0.3 + 0.17 * n + max(item.lower, 0) for n, item in enumerate(response.parameters)]
    names = {"N": 7.0, "P": 3.0, "exp": np.exp, "sqrt": np.sqrt, "min": min}
    names |= {
        notation.SYMBOLS.get(x.name, x.name): v
        for x, v in zip(response.parameters, values, strict=True)
    }
    for equation in notation.equations_in(f"F = {response.equation}")[::-1]:
        exec(as_python(notation.parsed(markup.unmarked(equation))), names)
    assert names["F"] == pytest.approx(response.rate(7.0, 3.0, *values))


@given(st.text("aN^()²ᵢ/+- 1sqrt="))
def test_any_equation_can_be_typeset(text):
    assert markup.unmarked(notation.inline(text)).count("N") == text.count("N")


def test_numbers_are_typeset_and_labels_are_not():
    text = markup.typeset("-0.3 (5.3e+239), 0.30000000000000004, G-2 and 1e-05")
    assert markup.unmarked(text) == "−0.3 (5.3\u00a0×\u00a010^(239)), 0.3, G-2 and 10^(−5)"


@given(st.floats(1e-3, 1e4), st.floats(1e-4, 0.9), st.floats(1e-4, 20))
def test_rounding_keeps_what_the_interval_supports(median, below, above):
    figures = median, median * (1 - below), median * (1 + above)
    shown = [float(text.replace(",", "")) for text in supported(*figures)]
    assert abs(shown[0] - median) <= 0.1 * median * min(below, above) * 1.001
    assert shown[1] < shown[0] < shown[2]
    assert supported(0.5356, 0.369, 0.711) == ["0.54", "0.37", "0.71"]


def test_a_factor_called_type_keeps_its_levels_in_julianos_table(tmp_path):
    trials = two_species().rename(columns={"species": "type"})
    fit = run_fit(fz.holling2(trials, by="type"), draws=200, chains=2)
    tables = docx.Document(fz.report(fit, tmp_path / "paper.docx")).tables
    (table,) = (x for x in tables if "Linear" in [cell.text for cell in x.rows[0].cells])
    assert [cell.text for cell in table.columns[0].cells] == ["Type", "invader", "native"]
    assert table.rows[0].cells[-1].text == "Type of response"
