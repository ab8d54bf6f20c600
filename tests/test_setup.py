"""Finding a Python, and what a new user runs first."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT, run_python


def program(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


@pytest.fixture
def find_python(tmp_path):
    program(tmp_path / "bin" / "python3", "exit 1")  # too old
    environment = {"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path)}
    command = ["/bin/sh", ROOT / "scripts" / "find-python.sh"]
    return lambda: subprocess.run(command, env=environment, capture_output=True, text=True)


def test_no_python_is_a_clear_message(find_python):
    result = find_python()
    assert result.returncode == 1
    assert "needs Python 3.12 or newer" in result.stderr


@pytest.mark.parametrize("manager", ["pyenv", "uv"])
def test_a_newer_python_is_found_behind_an_older_default(find_python, tmp_path, manager):
    if manager == "pyenv":
        program(tmp_path / ".pyenv/versions/3.12.4/bin/python", f'exec "{sys.executable}" "$@"')
    else:
        program(tmp_path / "bin" / "uv", f'echo "{sys.executable}"')
    assert find_python().stdout.strip() == sys.executable


@pytest.mark.slow
def test_the_demo_writes_its_report_without_stray_output(tmp_path):
    command = [sys.executable, "-m", "frzoo", "compare", "propylea", "--quiet"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert "The trials favour" in result.stdout
    assert os.listdir(tmp_path) == ["report.html"]  # noqa: PTH208


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_the_python_on_each_page_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    (tmp_path / "lab.csv").write_text("N0;Killed\n4;4\n8;7\n16;12\n32;20\n64;27\n128;31\n")
    result = run_python("\n".join(blocks), cwd=tmp_path, env=os.environ | {"MPLBACKEND": "Agg"})
    assert result.returncode == 0, result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run(path, tmp_path):
    for table in path.parent.glob("*.csv.gz"):
        shutil.copy(table, tmp_path)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
