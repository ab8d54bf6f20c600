import re
import shutil
import time

import docx
import openpyxl
import pandas as pd
import psutil
import pytest
from PIL import Image
from playwright.sync_api import expect

import frzoo as fz
from browsing import Server, begin, download, example, fit, picture, upload
from frzoo.cli.main import main
from frzoo.storage.analyses import Analysis
from frzoo.trials.limits import MOST_BYTES
from support import ROOT, means_of, run_python, two_prey, two_species

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("default::frzoo.FrzooWarning")]
MARKUP = "<script>alert(1)</script>"


def untidy_workbook(path, trials):
    """A title, a note sheet, a side remark, a total, and headers that say nothing."""
    book = openpyxl.Workbook()
    book.active.append(["Read me: the counts are on the next sheet"])
    sheet = book.create_sheet("Trials")
    for row in (["Ladybird trials, June"], [], ["N0 ", "tally", MARKUP]):
        sheet.append(row)
    for number, row in enumerate(trials.itertuples()):
        sheet.append([row.offered, f" {row.eaten}", "lid loose" if number == 3 else None])
    sheet.append(["Total", int(trials["eaten"].sum())])
    book.save(path)
    return path


def test_an_untidy_workbook_becomes_a_manuscript(
    server, open_page, propylea, tmp_path, monkeypatch
):
    page = open_page(server)
    picture(page, "empty")
    upload(page, untidy_workbook(tmp_path / "lab.xlsx", propylea))
    expect(page.get_by_role("alert").first).to_contain_text("the role “Prey eaten”")
    expect(page.get_by_label("Sheet")).to_contain_text("Trials")
    page.get_by_label("Role of tally").select_option("eaten")
    expect(page.get_by_role("alert").first).to_contain_text("Duration of every trial")
    expect(page.locator("#plotted img")).to_be_visible()
    picture(page, "needs-duration")
    page.get_by_label("Duration of every trial").fill("24")
    expect(page.locator("#understood")).to_contain_text("In what unit")
    page.get_by_label("Unit of time").select_option("h")
    expect(page.locator("#understood")).not_to_contain_text("In what unit")
    expect(page.locator("#understood")).to_contain_text("60 rows")
    expect(page.locator("#columns")).to_contain_text(MARKUP)
    expect(page.locator("#use_1")).to_have_text("the prey eaten")
    fit(page)
    expect(page.locator("#findings")).to_contain_text("The response is type II")
    for part in ("#findings .verdict", "#figure img"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    picture(page, "result")
    page.get_by_role("tab", name="Help").click()
    expect(page.get_by_role("row", name="The chains disagree")).to_contain_text("R-hat is over")
    picture(page, "help")
    page.get_by_role("tab", name="This analysis").click()

    (folder := tmp_path / "page").mkdir()
    for label in page.locator("#downloads a").all_text_contents():
        assert download(page, label, folder).stat().st_size
    assert {path.name[:3] for path in folder.iterdir()} == {"lab"}
    paragraphs = docx.Document(folder / "lab-manuscript.docx").paragraphs
    said = page.locator("#findings .verdict p").first.inner_text().partition(".")[0]
    assert any(x.text.startswith(said) for x in paragraphs)
    ours = pd.read_excel(folder / "lab-tables.xlsx", sheet_name=None, engine="openpyxl")

    (folder / "lab-tables.xlsx").unlink()
    ran = run_python((folder / "lab-analysis.py").read_text("utf-8"), cwd=folder)
    assert ran.returncode == 0, ran.stderr
    monkeypatch.chdir(tmp_path)
    assert (
        main(
            ["compare", "lab.xlsx", "--eaten", "tally", "--duration", "24h", "--out", "tables.xlsx"]
        )
        == 0
    )
    for theirs in (folder / "lab-tables.xlsx", tmp_path / "tables.xlsx"):
        for name, sheet in pd.read_excel(theirs, sheet_name=None, engine="openpyxl").items():
            pd.testing.assert_frame_equal(sheet, ours[name], check_exact=True)


def test_bad_files_get_clear_errors_and_a_large_one_stalls_no_other_tab(
    server, open_page, tmp_path
):
    page, other = open_page(server), open_page(server)
    for name, content, words in (
        ("damaged.xlsx", b"PK\x03\x04 not a workbook", "damaged"),
        ("too many.csv", b"offered,eaten,duration\n4,3,1\n8,9,1\n16,-2,1\n", "line 4"),
    ):
        (tmp_path / name).write_bytes(content)
        upload(page, tmp_path / name)
        expect(page.locator("#problems [role=alert]")).to_contain_text(words)
    page.get_by_role("button", name="Fit the models").click()
    expect(page.locator("#status")).to_contain_text("cannot be fitted yet")
    picture(page, "bad")
    (tmp_path / "large.csv").write_bytes(b"1" * (MOST_BYTES + 1))
    page.get_by_role("tab", name="New or saved").click()
    page.locator("#upload").set_input_files(tmp_path / "large.csv")
    expect(page.locator("#upload_progress")).to_contain_text("more than 50 MB")

    plan = fz.plan_trials(range(1, 501), duration=1, replicates=100)
    plan.assign(eaten=1, **{f"x{n}": n + 0.5 for n in range(25)}).to_csv(
        tmp_path / "long.csv", index=False
    )
    page.locator("#upload").set_input_files(tmp_path / "long.csv")
    expect(page.locator("#understood")).to_contain_text("Reading the table")
    other.get_by_role("button", name="Use these cells").click()
    expect(other.locator("#library_message")).to_contain_text("Paste the cells first")
    assert "Reading the table" in page.locator("#understood").inner_text()


def test_an_analysis_outlasts_a_reload_a_second_table_and_the_server(open_page, tmp_path):
    trials = two_species().replace({"species": {"native": MARKUP}})
    trials.to_csv(table := tmp_path / "shrimps.csv", index=False)
    with Server(tmp_path / "kept") as server:
        page = open_page(server)
        upload(page, table)
        picture(page, "groups")
        page.get_by_role("button", name="Compare these groups").click()
        expect(page.get_by_label("Role of species")).to_have_value("by")
        page.get_by_text("Models and priors").click()
        page.get_by_label("Holling type II", exact=True).check()
        page.get_by_label("Priors, a line").fill("\nh = LogNormal(0, 1)")
        page.get_by_label("Name of this analysis").fill(f"../{MARKUP}")
        picture(page, "options")
        page.get_by_role("button", name="Fit the models").click()
        expect(page.locator("#status progress")).to_be_visible()
        worker, first = server.workers()[0], page.url
        page.reload()
        expect(page.locator("#status progress")).to_be_visible()
        assert server.workers()[0] == worker
        picture(page, "running")
        expect(page.locator("#findings")).to_contain_text(MARKUP, timeout=300_000)
        # The findings show before the result is saved, and the server is about to be stopped.
        expect(page.locator("#status")).to_contain_text("done, and saved")
        findings = page.locator("#findings").inner_text()

        example(page, "pilot")
        page.get_by_role("button", name="Fit the models").click()
        expect(page.locator("#status progress")).to_be_visible()
        expect(page.locator("#findings")).to_be_empty()
        expect(page.locator("#downloads")).to_be_empty()
        second, worker = page.url, server.workers()[-1]
    expect(page.locator("#lost")).to_be_visible()
    while worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.1)

    with Server(tmp_path / "kept", port=server.port) as server:
        page = open_page(server, second)
        expect(page.locator("#status")).to_contain_text("did not finish")
        page.get_by_role("button", name="Fit the models").click()
        cancel = page.get_by_role("button", name="Cancel")
        expect(cancel).to_be_visible()
        worker = server.workers()[0]
        cancel.press("Enter")
        expect(page.locator("#status")).to_contain_text("cancelled")
        assert worker not in server.workers()
        page.get_by_role("tab", name="New or saved").click()
        picture(page, "library")
        page.get_by_role("button", name="Delete pilot").click()
        expect(page.get_by_role("button", name="Delete for good")).to_be_visible()
        picture(page, "delete")
        page.get_by_role("button", name="Delete for good").click()
        page.wait_for_url(f"{server.address}/")
        page.get_by_role("link", name=f"../{MARKUP}").click()
        expect(page.locator("#findings")).to_have_text(findings, use_inner_text=True)
        assert page.url == first
        assert [x.read()["name"] for x in Analysis.all_in(tmp_path / "kept")] == [f"../{MARKUP}"]
        for title in ("Estimates", "Models", "Checks", "Methods", "Script", "Findings"):
            page.get_by_role("tab", name=title).click()
            picture(page, title.lower())
        expect(page.locator("#tab_models")).to_contain_text("LogNormal(μ = 0, σ = 1)")

        page.get_by_label("Figure", exact=True).select_option("rates")
        page.get_by_text("Change its look").click()
        page.get_by_label("Width in mm").fill("120")
        page.get_by_label("Name for “invader”").fill("Dikerogammarus")
        page.get_by_label("species", exact=True).check()
        expect(page.locator("#figure")).to_contain_text("The rates of each group")
        expect(page.locator("#tab_script")).to_contain_text("italic=['species']")
        picture(page, "figure")
        with Image.open(download(page, "as PNG", tmp_path)) as image:
            assert image.width == pytest.approx(120 / 25.4 * 600, abs=1)
        assert "Dikerogammarus" in download(page, "as SVG", tmp_path).read_text("utf-8")

        page.get_by_label("Eaten prey were replaced").check()
        expect(page.locator("#status")).to_contain_text("options have changed")
        expect(page.locator("#findings")).to_be_empty()
        expect(page.locator("#downloads")).to_be_empty()
        picture(page, "changed")
        page.get_by_role("button", name="Go back to that result").click()
        expect(page.locator("#findings")).to_have_text(findings, use_inner_text=True)
        expect(page.get_by_label("Figure", exact=True)).to_have_value("rates")
    assert sorted(path.name for path in (tmp_path / "kept").iterdir()) == ["analyses"]


def test_an_analysis_in_format_1_opens_whole(open_page, tmp_path):
    folder = tmp_path / "analyses" / "20260101-0123456789ab"
    shutil.copytree(ROOT / "tests" / "samples" / "format1.analysis", folder)
    with Server(tmp_path) as server:
        page = open_page(server)
        page.get_by_role("link", name="A pilot").click()
        expect(page.locator("#findings")).to_contain_text("taken to be type II")
        expect(page.get_by_label("Unit of time")).to_have_value("h")
        # An open menu stays open while its links follow a new look.
        page.get_by_role("button", name="Download", exact=True).click()
        page.evaluate("Shiny.setInputValue('figure_xlabel', 'Aphids')")
        link = page.get_by_role("link", name="Excel tables")
        expect(link).to_have_attribute("href", re.compile("Aphids"))
        page.keyboard.press("Escape")
        book = pd.read_excel(download(page, "Excel tables", tmp_path), "trials", engine="openpyxl")
        assert book["eaten"].tolist() == fz.load_dataset("pilot")["eaten"].tolist()


def test_the_bench_loses_no_count_and_agrees_with_the_command(open_page, tmp_path, capsys):
    def suggested(page, trials):
        expect(page.locator("#counts")).to_contain_text(f"{trials} trial")
        expect(page.locator("#advice")).to_contain_text("Next, offer")
        density = re.search(r"offer (\d+)", page.locator("#advice").inner_text())[1]
        expect(page.locator("#bench_offered")).to_have_value(density)
        return int(density)

    def count(page, eaten):
        page.locator("#bench_eaten").focus()
        page.keyboard.type(str(eaten))
        page.keyboard.press("Enter")

    with Server(tmp_path) as server:
        page = open_page(server)
        page.get_by_role("tab", name="New or saved").press("ArrowRight")
        picture(page, "bench-empty")
        page.get_by_label("Name", exact=True).fill(f"../{MARKUP}")
        page.get_by_label("The most prey").fill("60")
        page.get_by_role("button", name="Start").press("Enter")
        counts = []
        for trials in range(3):
            offered = suggested(page, trials)
            counts.append((offered, min(offered // 2, 12)))
            count(page, counts[-1][1])
            page.keyboard.press("Enter")
            expect(page.locator("#bench_message")).to_contain_text(f"{counts[-1][1]} of {offered}")
        page.reload()
        suggested(page, 3)
        count(page, 999)
        expect(page.locator("#bench_message")).to_contain_text("cannot be eaten")
        page.locator("#bench_offered").fill("7")
        page.locator("#bench_eaten").fill("5")
        page.get_by_role("button", name="Save the count").dblclick()
        expect(page.locator("#bench_message")).to_contain_text("Saved: 5 of 7")
    expect(page.locator("#lost")).to_be_visible()
    picture(page, "lost")
    page.close()

    with Server(tmp_path, port=server.port) as server:
        page = open_page(server)
        page.get_by_role("tab", name="At the bench").click()
        density = suggested(page, 4)
        expect(page.locator("#experiment")).to_have_text(f"../{MARKUP}")
        expect(page.locator("#bench_curve img")).to_be_visible()
        picture(page, "bench")
        sheet = download(page, "Download as CSV", tmp_path)
        assert list(pd.read_csv(sheet).iloc[:, :2].itertuples(index=False)) == [*counts, (7, 5)]
        assert main(["design", str(sheet), "--max-prey", "60"]) == 0
        assert f"offer {density} prey" in capsys.readouterr().out
        page.get_by_label("Trials that you run at once").select_option("2")
        expect(page.locator("#advice")).to_contain_text(re.compile(r"2 trials, offer \d+ and \d+"))
        picture(page, "bench-batch")
        page.get_by_label("Trials that you run at once").select_option("1")
        page.get_by_role("button", name="Take back the last").click()
        suggested(page, 3)
        page.get_by_role("button", name="Analyse these trials").click()
        expect(page.locator("#understood")).to_contain_text("3 rows")


def test_other_tables_can_be_pasted(server, open_page, propylea, tmp_path):
    page = open_page(server)
    for name, table, words in (
        ("means", means_of(propylea), "replicates"),
        ("kinds", two_prey(), "'crabs' offered"),
        ("curves", two_species().query("offered != 8"), "64 rows"),
    ):
        page.get_by_role("tab", name="New or saved").click()
        page.get_by_label("Or paste").fill(table.to_csv(sep="\t", index=False))
        begin(page, page.get_by_role("button", name="Use these cells").click)
        expect(page.locator("#understood")).to_contain_text(words)
        picture(page, name)
    page.go_back()
    expect(page.locator("#understood")).to_contain_text("'crabs' offered")
    page.go_forward()
    page.get_by_label("Role of species").select_option("each")
    expect(page.locator("#understood")).to_contain_text("2 curves")
    fit(page)
    picture(page, "curves-result")
    rows = pd.read_csv(download(page, "A row for each curve", tmp_path), index_col=0)
    assert sorted(rows.index) == ["invader", "native"]
    page.get_by_label("Role of species").select_option("by")
    expect(page.locator("#status")).to_contain_text("options have changed")
