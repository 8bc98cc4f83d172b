from experiments.lab.operator.keys import Keys
from experiments.lab.operator.queue import OperatorQueue
from experiments.tables import write_csv
from hilo.session.events import MAX_NOTE_CHARACTERS, Action


def typed(text):
    operator = OperatorQueue()
    Keys(operator).feed(text)
    return [(each.action, each.text) for each in operator.take()]


def test_every_action_has_a_key_in_either_case():
    actions = [action for action, _ in typed("pRdUbFnhello\nS")]
    assert sorted(actions) == sorted(Action)


def test_letters_in_a_note_are_not_commands_but_escape_still_pauses():
    assert typed("nrests\x7f\x1b now\r") == [(Action.PAUSE, ""), (Action.NOTE, "rest now")]


def test_function_and_arrow_keys_do_nothing():
    assert typed("\x1bOR\x1b[D\x1b[1;5R\x1b[[B\x1b[15~") == []


def test_alt_and_unknown_function_keys_never_resume():
    assert typed("\x1br") == typed("\x1bO2R") == [(Action.PAUSE, "")]


def test_a_note_loses_control_characters_and_is_bounded():
    operator = OperatorQueue()
    operator.submit(Action.NOTE, "a\x1b[2J\udc80" + "b" * 10_000)
    (note,) = operator.take()
    assert note.text.startswith("a [2J b")
    assert len(note.text) == MAX_NOTE_CHARACTERS


def test_text_in_a_table_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["note", "watts"], [{"note": " =1+1", "watts": -3.5}])
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "' =1+1,-3.5"
