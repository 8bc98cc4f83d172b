import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from experiments.lab.operator import keys
from experiments.lab.operator.keys import Keys, keys_to
from experiments.lab.operator.queue import OperatorQueue
from experiments.tables import write_csv
from hilo.session.events import MAX_NOTE_CHARACTERS, Action
from tests.devices.lsl.conftest import eventually

FUNCTION_KEYS = ("\x1bOR", "\x1bO2R", "\x1b[D", "\x1b[1;5R", "\x1b[[B", "\x1b[15~", "\x1b[3$")


def typed(*texts):
    operator = OperatorQueue()
    keyboard = Keys(operator)
    for text in texts:
        keyboard.feed(text)
    return [(each.action, each.text) for each in operator.take()]


def test_every_action_has_a_key_in_either_case():
    actions = [action for action, _ in typed("pRdUbLFnhello\nS")]
    assert sorted(actions) == sorted(Action)


def test_escape_stops_and_saves_the_note_being_typed():
    assert typed("\x1b") == [(Action.STOP, "")]
    assert typed("nrests\x7f now\x1b") == [(Action.NOTE, "rest now"), (Action.STOP, "")]
    assert typed("\x1b\x1b") == [(Action.STOP, "")] * 2


def test_function_and_arrow_keys_do_nothing():
    assert typed("".join(FUNCTION_KEYS)) == []


@pytest.mark.parametrize("text", ["\x1br", "\x1bs", "\x1b\x1bOR", "\x1bO", "\x1b[1;", "\x1bOé"])
def test_alt_and_unknown_function_keys_never_resume(text):
    assert typed(text) == [(Action.PAUSE, "")]


def test_the_late_rest_of_a_sequence_does_not_resume_but_a_stop_still_works():
    assert typed("\x1bO", "R", "s") == [(Action.PAUSE, ""), (Action.STOP, "")]


@contextmanager
def piped_keys(monkeypatch):
    operator, (reading, writing) = OperatorQueue(), os.pipe()
    with os.fdopen(reading) as stdin, os.fdopen(writing, "wb", 0) as keyboard:
        monkeypatch.setattr(sys, "stdin", stdin)
        with keys_to(operator):
            yield operator, keyboard


def test_a_sequence_that_arrives_in_pieces_does_not_stop_the_session(monkeypatch):
    monkeypatch.setattr(keys, "_SEQUENCE_S", 0.5)  # this test may itself be kept waiting
    with piped_keys(monkeypatch) as (operator, keyboard):
        for byte in "\x1bOR\x1b[Dnü\nb".encode():
            keyboard.write(bytes([byte]))
            time.sleep(0.03)
        keyboard.close()
        eventually(lambda: not operator.attendants)
    assert [(each.action, each.text) for each in operator.take()] == [
        (Action.NOTE, "ü"),
        (Action.REST, ""),
    ]


def test_escape_alone_stops_without_waiting_for_another_key(monkeypatch):
    with piped_keys(monkeypatch) as (operator, keyboard):
        keyboard.write(b"\x1b")
        assert [each.action for each in eventually(operator.take)] == [Action.STOP]
        assert operator.attendants


def test_an_empty_standard_input_is_no_operator(monkeypatch):
    operator = OperatorQueue()
    with Path(os.devnull).open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with keys_to(operator):
            assert eventually(lambda: not operator.attendants)


def test_a_note_loses_control_characters_and_is_bounded():
    operator = OperatorQueue()
    operator.submit(Action.NOTE, "a\x1b[2J\udc80" + "b" * 10_000)
    (note,) = operator.take()
    assert note.text.startswith("a [2J b")
    assert len(note.text) == MAX_NOTE_CHARACTERS


def test_text_in_a_table_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["note", "watts"], [{"note": " =1+1", "watts": -3.5}])
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "' =1+1,-3.5"
