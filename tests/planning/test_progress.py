"""Progress is one steady line on a terminal, and a few plain lines anywhere else."""

import sys

import pytest

from imitlib import _progress


@pytest.fixture
def work(monkeypatch, capsys):
    """Report a hundred times a second on a false clock, and return what was written."""

    def run(seconds, terminal):
        monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
        monkeypatch.setenv("COLUMNS", "40")
        now = 0.0
        monkeypatch.setattr(_progress, "monotonic", lambda: now)
        with _progress.progress("Sweeping", 100 * seconds, "batches") as report:
            for done in range(100 * seconds):
                now = done / 100
                report(done, "a note that is longer than the terminal is wide")
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize("terminal", [False, True])
def test_quick_or_hidden_work_shows_nothing(work, terminal):
    assert work(2, terminal) == ""
    with _progress.hidden_progress():
        assert work(60, terminal) == ""


def test_a_log_gets_a_few_plain_lines(work):
    lines = work(600, terminal=False).removesuffix("\n").split("\n")
    assert len(lines) == 6 and "32000/60000" in lines[-1]
    assert all(line.startswith("Sweeping") and line.isprintable() for line in lines)


def test_a_terminal_gets_one_line_that_fits_and_is_cleared(work):
    *frames, last = work(10, terminal=True).strip("\r").split("\r")
    assert 30 < len(frames) <= 40 and last.isspace()
    assert all(len(frame) == 39 and frame.isprintable() for frame in frames)


def test_hidden_work_keeps_the_line_of_the_outer_work_alive(work, monkeypatch):
    monkeypatch.setattr(_progress, "monotonic", lambda: 0.0)
    with _progress.progress("Planning", 12, "stages") as report:
        report(3)
        with _progress.hidden_progress():
            lines = work(60, terminal=False).splitlines()
    assert lines and all(line.startswith("Planning") and "3/12" in line for line in lines)
