import html
import re
import shutil

import pytest

from experiments.cli import main

QUICK = (
    *("transport=direct", "sensors=plates", "protocol.baseline_s=10", "search.population=4"),
    *("protocol.familiarisation_s=0", "protocol.condition_s=12", "protocol.generations=2"),
)
NOTE = "=1+1 <script>alert('x')</script>"


def source(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def text(folder):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", source(folder))).split())


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A whole session with breaths, a stumble, a note and a validation. Copy it to change it."""
    path = tmp_path_factory.mktemp("report") / "whole"
    extras = [
        *("protocol.validation=true", "protocol.validation_s=30", "participant.id='=P<1>'"),
        "faults=[{kind:stumble,at_s:40}]",
        f'demo.script=[{{at_s:20,action:note,text:"{NOTE}"}}]',
    ]
    assert main(["demo", *QUICK, *extras, "--out", str(path)]) == 0
    return path


@pytest.fixture
def cut(finished, tmp_path):
    """A copy that was killed in the journal's line that holds `word`; without one, a whole copy."""

    def copy(word=None, name="cut"):
        derived = shutil.ignore_patterns("*.csv", "report.html", "figures", "best.json")
        path = shutil.copytree(finished, tmp_path / name, ignore=derived)
        journal = (path / "journal.jsonl").read_bytes()
        (path / "journal.jsonl").write_bytes(journal[: word and journal.index(word.encode())])
        return path

    return copy
