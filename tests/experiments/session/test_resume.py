import json
from datetime import timedelta
from pathlib import Path

import pytest

from experiments.lab.launch import break_length_s, new_session
from experiments.lab.run import run_session
from experiments.storage.journal import JournalReader
from experiments.storage.stored import open_session
from hilo.errors import InputError
from hilo.session.records import Verdict
from tests.experiments.session.conftest import SHORT, short_config


def cut(path, share):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])


@pytest.mark.parametrize("share", [0, 0.03, 0.5, 0.8, 0.9999])
def test_a_session_cut_anywhere_resumes_with_the_same_candidates(
    hilo, finished_session, session_copy, share
):
    unbroken = open_session(finished_session).history
    cut(session_copy / "journal.jsonl", share)
    before = open_session(session_copy).history
    assert hilo("demo", "--resume", session_copy, "--json").json["status"] == "completed"
    after = open_session(session_copy).history
    planned = 4 * max(len(before.proposals), 1)  # later ones depend on what is walked anew
    walked, expected = (
        {c.start.assistance.row()[1:4] for c in h.results[:planned]} for h in (after, unbroken)
    )
    assert walked == expected  # in timing: the ceiling follows how far the familiarisation got
    assert [each.end for each in after.results[: len(before.results)]] == [
        each.end for each in before.results
    ]
    assert sum(each.end.verdict is Verdict.ABANDONED for each in after.conditions) <= 1
    assert len(after.results) == 8
    assert hilo("replay", session_copy, "--json").json["identical"] is True


def test_a_journal_cut_at_any_byte_loads_its_whole_lines(finished_session, tmp_path):
    lines = (finished_session / "journal.jsonl").read_bytes().splitlines(keepends=True)
    content, path = b"".join([lines[0], *lines[2:6]]), tmp_path / "journal.jsonl"
    for size in range(len(content)):
        path.write_bytes(content[:size])
        whole_lines = content[: size + 1].count(b"\n")
        assert len(list(JournalReader(path))) == max(whole_lines - 1, 0)


def test_damage_in_the_middle_of_a_journal_is_named_and_left_alone(hilo, session_copy):
    lines = (session_copy / "journal.jsonl").read_bytes().splitlines(keepends=True)
    damaged = b"".join([*lines[:20], b'{"time_s": "soon"}\n', *lines[20:40]])
    (session_copy / "journal.jsonl").write_bytes(damaged)
    result = hilo("demo", "--resume", session_copy)
    assert (result.code, "line 21 is damaged" in result.err) == (2, True)
    assert (session_copy / "journal.jsonl").read_bytes() == damaged


def test_tables_that_outlived_their_journal_are_not_overwritten(hilo, session_copy):
    table = (session_copy / "conditions.csv").read_bytes()
    (session_copy / "journal.jsonl").unlink()
    assert "journal.jsonl is missing" in hilo("demo", "--resume", session_copy).err
    (session_copy / "journal.jsonl").touch()
    hilo("demo", "--resume", session_copy, "demo.script=[{at_s:1,action:stop}]")
    assert (session_copy / "conditions.kept-1.csv").read_bytes() == table


def test_a_new_baseline_starts_a_new_epoch_and_keeps_what_was_walked(hilo, session_copy):
    cut(session_copy / "journal.jsonl", 0.8)
    kept = len(open_session(session_copy).history.results)
    assert hilo("demo", "--resume", session_copy, "--new-baseline").code == 0
    epochs = [each.end.observation.epoch for each in open_session(session_copy).history.results]
    assert epochs == [0] * kept + [1] * (8 - kept)
    assert hilo("replay", session_copy).code == 0
    assert hilo("replay", session_copy, "--json", "seed=0").json["identical"] is True


def test_the_break_is_measured_from_the_journals_last_step(session_copy):
    stored = open_session(session_copy)
    stored.manifest.virtual = False
    before_s = break_length_s(stored)
    stored.manifest.parts[1].started_at -= timedelta(days=1)
    assert 86_400 - stored.history.time_s <= break_length_s(stored) < 86_400 + before_s + 600


def test_a_lost_stream_can_be_left_out_on_resume(hilo, session_copy):
    cut(session_copy / "journal.jsonl", 0.8)
    assert hilo("demo", "--resume", session_copy, "streams.emg.name=null").code == 0
    assert open_session(session_copy).history.results[-1].sensors == "plates"
    assert hilo("replay", session_copy).code == 0


def test_a_resume_names_the_way_round_a_stream_that_is_still_down(hilo):
    dies = "faults=[{kind:outlet_dies,stream:emg,at_s:16}]"
    assert hilo("demo", "--out", "s", *SHORT, dies, "demo.script=[{at_s:45,action:stop}]").code == 0
    refused = hilo("demo", "--resume", "s")
    assert (refused.code, "add streams.emg.name=null" in refused.err) == (3, True)
    resumed = hilo("demo", "--resume", "s", "streams.emg.name=null", "--json")
    assert resumed.json["status"] == "completed"


def test_a_stop_for_pain_is_marked_on_resume(hilo):
    hilo("demo", "--out", "s", *SHORT, "sensors=insoles", "demo.script=[{at_s:30,action:stop}]")
    felt = [each for each in open_session(Path("s")).history.torque_changes if each.assistance]
    assert hilo("demo", "--resume", "s", "--uncomfortable", "--json").json["status"] == "completed"
    seen = open_session(Path("s")).history.evidence.observations
    assert felt[-1].assistance in [each.assistance for each in seen if each.uncomfortable]
    assert hilo("replay", "s").code == 0
    for words, remedy in ((("--resume", "s"), "search.bounds"), ((), "Add --resume")):
        refused = hilo("demo", *words, "--uncomfortable")
        assert (refused.code, remedy in refused.err) == (2, True)


def test_resuming_a_completed_session_changes_nothing(hilo, session_copy):
    before = (session_copy / "journal.jsonl").read_bytes()
    assert hilo("demo", "--resume", session_copy, "--json").json["conditions"] == 8
    assert (session_copy / "journal.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    ("command", "overrides", "named"),
    [
        ("demo", ["search.threshold_pct=2"], "search.threshold_pct cannot change"),
        ("demo", ["participant.mass_kg=60"], "participant.mass_kg cannot change"),
        ("demo", ["safety.max_torque_nm=20"], "press L for less torque"),
        ("demo", ["streams.imu.name=New"], "streams.imu"),
        ("run", [], "must not mix"),
    ],
)
def test_a_resume_that_would_be_another_session_is_refused(
    hilo, session_copy, command, overrides, named
):
    result = hilo(command, "--resume", session_copy, *overrides)
    assert (result.code, named in result.err) == (2, True)


def test_a_session_that_this_computer_would_have_run_otherwise_is_resumed_as_it_was(
    hilo, session_copy
):
    cut(session_copy / "journal.jsonl", 0.7)
    before = open_session(session_copy).history
    config = session_copy / "config.yaml"
    config.write_text(config.read_text().replace("seed: 0", "seed: 5"))
    assert hilo("demo", "--resume", session_copy, "--json").json["status"] == "completed"
    after = open_session(session_copy).history
    assert after.proposals == before.proposals
    assert [each.start.assistance for each in after.results[4:]] == list(
        after.proposals[1].candidates
    )
    assert hilo("replay", session_copy).code == 1


def test_the_live_session_and_the_journal_fold_to_the_same_history(tmp_path):
    script = "demo.script=[{at_s:25,action:uncomfortable},{at_s:45,action:lower_ceiling}]"
    config = short_config("sensors=insoles", "demo.mask=true", script)
    launch, sessions = new_session(config, tmp_path / "s", virtual=True), set()
    launch.sources.append(lambda now_s, session: sessions.add(session) or ())
    run_session(launch)
    assert sessions.pop().history == open_session(tmp_path / "s").history


def test_two_programs_cannot_resume_one_folder(hilo, session_copy):
    with open_session(session_copy).folder.locked():
        assert "in use" in hilo("demo", "--resume", session_copy).err


def test_a_later_format_asks_for_an_upgrade(session_copy):
    manifest = json.loads((session_copy / "session.json").read_text())
    (session_copy / "session.json").write_text(json.dumps(manifest | {"version": 3}))
    with pytest.raises(InputError, match=r"version 3.*Upgrade"):
        open_session(session_copy)
