import re

import docx
import openpyxl
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import frzoo as fz
from browsing import Server, download, fit, fits_the_window, picture
from frzoo.cli.main import main
from frzoo.trials.limits import MOST_BYTES
from support import means_of, run_python, two_prey, two_species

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
    page, other = open_page(server), open_page(server)
    picture(page, "empty")
    page.locator("#upload").set_input_files(untidy_workbook(tmp_path / "lab.xlsx", propylea))
    expect(page.get_by_role("alert").first).to_contain_text("eaten")
    page.get_by_label("Role of tally").select_option("eaten")
    expect(page.get_by_role("alert").first).to_contain_text("duration")
    expect(page.locator("#plotted img")).to_be_visible()
    picture(page, "needs-duration")
    page.get_by_label("Duration of every trial").fill("24 h")
    expect(page.locator("#understood")).to_contain_text("60 rows")
    expect(page.locator("#columns")).to_contain_text(MARKUP)
    expect(page.locator("#use_1")).to_have_text("the prey eaten")
    fit(page)
    expect(page.locator("#result .verdict")).to_contain_text("The response is type II")
    picture(page, "result")
    page.set_viewport_size({"width": 340, "height": 700})
    assert fits_the_window(page)
    picture(page, "result-narrow")
    expect(other.locator("#result")).to_be_empty()

    (folder := tmp_path / "page").mkdir()
    manuscript = docx.Document(download(page, "Word manuscript", folder))
    assert page.locator("#result .verdict").inner_text() in "".join(
        x.text for x in manuscript.paragraphs
    )
    for link in page.locator("#result a[download]").all():
        assert download(page, link.inner_text(), folder).stat().st_size
    ours = pd.read_excel(folder / "tables.xlsx", sheet_name=None, engine="openpyxl")

    (folder / "tables.xlsx").unlink()
    assert run_python((folder / "analysis.py").read_text("utf-8"), cwd=folder).returncode == 0
    monkeypatch.chdir(tmp_path)
    assert (
        main(
            [
                "compare",
                "lab.xlsx",
                "--eaten",
                "tally",
                "--duration",
                "24 h",
                "--out",
                "tables.xlsx",
            ]
        )
        == 0
    )
    for theirs in (folder / "tables.xlsx", tmp_path / "tables.xlsx"):
        for name, sheet in pd.read_excel(theirs, sheet_name=None, engine="openpyxl").items():
            pd.testing.assert_frame_equal(sheet, ours[name], check_exact=True)


def test_bad_files_get_the_librarys_errors(server, open_page, tmp_path):
    page = open_page(server)
    for name, content in (
        ("damaged.xlsx", b"PK\x03\x04 not a workbook"),
        ("too many.csv", b"offered,eaten,duration\n4,3,1\n8,9,1\n16,-2,1\n"),
    ):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(fz.InputError) as refusal:
            fz.read_trials(tmp_path / name)
        page.locator("#upload").set_input_files(tmp_path / name)
        expect(page.locator("#understood [role=alert]")).to_have_text(str(refusal.value))
    page.get_by_role("button", name="Fit the models").click()
    expect(page.locator("#status")).to_contain_text("cannot be fitted yet")
    (tmp_path / "large.csv").write_bytes(b"1" * (MOST_BYTES + 1))
    page.locator("#upload").set_input_files(tmp_path / "large.csv")
    expect(page.locator("#upload_progress")).to_contain_text("more than 50 MB")
    picture(page, "bad")
    page.get_by_label("Or try an example").select_option("phytoseiulus")
    expect(page.locator("#understood")).to_contain_text("rows. Read from")
    picture(page, "example")


def test_a_fit_ends_with_a_cancel_with_its_tab_and_with_the_server(open_page, tmp_path):
    def started():
        page = open_page(server)
        page.get_by_label("Or try an example").select_option("propylea")
        page.get_by_role("button", name="Fit the models").click()
        expect(page.locator("#status progress")).to_be_visible()
        (worker,) = server.workers()
        return page, worker

    with Server(tmp_path) as server:
        page, worker = started()
        expect(page.locator("#status")).to_contain_text("holling")
        picture(page, "running")
        page.get_by_role("button", name="Cancel").press("Enter")
        expect(page.locator("#status")).to_contain_text("cancelled")
        assert not worker.is_running()
        expect(page.locator("#result")).to_be_empty()
        page, worker = started()
        page.close()
        worker.wait(30)
        page, worker = started()
    page.wait_for_timeout(5000)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE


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
        page.get_by_role("tab", name="Analyse").press("ArrowRight")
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
        picture(page, "bench")
        page.set_viewport_size({"width": 340, "height": 700})
        assert fits_the_window(page)
        picture(page, "bench-narrow")
        sheet = download(page, "Download as CSV", tmp_path)
        assert list(pd.read_csv(sheet).iloc[:, :2].itertuples(index=False)) == [*counts, (7, 5)]
        assert main(["design", str(sheet), "--max-prey", "60"]) == 0
        assert f"offer {density} prey" in capsys.readouterr().out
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
        page.get_by_label("Or paste").fill(table.to_csv(sep="\t", index=False))
        expect(page.locator("#understood")).to_contain_text(words)
        picture(page, name)
    page.get_by_label("Role of species").select_option("each")
    expect(page.locator("#understood")).to_contain_text("2 curves")
    fit(page)
    picture(page, "curves-result")
    rows = pd.read_csv(download(page, "A row for each curve", tmp_path), index_col=0)
    assert sorted(rows.index) == ["invader", "native"]
    page.get_by_label("Role of species").select_option("by")
    expect(page.locator("#status")).to_contain_text("earlier table or other options")
