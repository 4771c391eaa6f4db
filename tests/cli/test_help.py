"""Each command's short help, and the whole one."""

import re
import shlex
from importlib import import_module

import pytest

from nfsource_gui.cli.arguments import Parser
from nfsource_gui.cli.help import GUIDES
from nfsource_gui.cli.main import _COMMANDS, main


@pytest.fixture
def shown(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def text(*words):
        with pytest.raises(SystemExit) as ending:
            main(words)
        assert ending.value.code == 0
        return capsys.readouterr().out

    return text


def flags_in(text):
    return set(re.findall(r"^  (--[\w-]+)", text, re.MULTILINE))


@pytest.mark.parametrize("words", [[], *([name] for name in _COMMANDS)], ids=str)
def test_the_everyday_help_is_short_and_has_three_examples(words, shown):
    text = shown(*words, "--help")
    lines = text.splitlines()
    assert len(lines) <= 90
    assert max(map(len, lines)) <= 80
    assert sum(line.startswith("  nfsource ") for line in lines) == 3
    assert flags_in(text) <= flags_in(shown(*words, "--help-all"))


@pytest.mark.parametrize("name", _COMMANDS)
def test_the_examples_parse_and_the_whole_help_lacks_no_flag(name, shown):
    module = import_module(f"nfsource_gui.cli.{_COMMANDS[name][0]}")
    getattr(module, f"add_{name}")(parser := Parser())
    for example in GUIDES[name].examples:
        parser.parse_intermixed_args(shlex.split(example))
    assert set(re.findall(r"--[\w-]+", parser.format_usage())) <= flags_in(
        shown(name, "--help-all")
    )


def test_an_unknown_flag_leads_to_the_whole_help(run):
    status, _, error = run("solve", "scan.csv", "--alpha3=1")
    assert status == 2
    assert "nfsource solve --help-all" in error
