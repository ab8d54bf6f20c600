"""Progress in a terminal and in a log."""

import re

from frzoo.runtime.progress import Progress


def two_fits():
    with Progress("[bold] II", enabled=True) as first, Progress("III", enabled=True) as second:
        first.stage("sampling")
        second.stage("preparing")
        first.share(0.5)
        second.resumed()


def test_a_log_gets_each_stage_once_as_typed(capsys):
    two_fits()
    lines = ["[bold] II: sampling", "III: preparing", "III: resumed", "[bold] II: done in 0 s"]
    assert capsys.readouterr() == ("", "\n".join(lines) + "\n")


def test_a_terminal_gets_a_row_for_each_fit_and_its_cursor_back(capsys, monkeypatch):
    for name, value in {"TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    two_fits()
    shown = capsys.readouterr().err
    assert re.search(r"\[bold] II: sampling[^\n]* 50%[^\n]*\nIII: preparing", shown)
    assert shown.rfind("\x1b[?25h") > shown.rfind("\x1b[?25l")
