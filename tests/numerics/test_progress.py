import io
import sys

import pytest

from vrpjax.numerics.progress import reporting


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, is_wanted=True):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with reporting(is_wanted) as progress:
        progress.stage("compiling")
        progress.note("[bold]a name[/bold]")
        progress.stage("searching", 2, 6)
    return stream.getvalue()


def test_a_terminal_gets_a_bar_and_text_stays_text(monkeypatch):
    text = shown(monkeypatch, Terminal())
    assert all(part in text for part in ("compiling", "searching", "2 of 6", "[bold]a name[/bold]"))


@pytest.mark.parametrize(("is_wanted", "text"), [(True, "[bold]a name[/bold]\n"), (False, "")])
def test_a_log_gets_only_the_lines(monkeypatch, is_wanted, text):
    assert shown(monkeypatch, io.StringIO(), is_wanted) == text
