"""The campaign finds nothing in the product, and each check fires once a guard is broken."""

from dataclasses import replace

import numpy as np
import pytest

from devices.exo.link import SerialLink
from devices.virtual.faults import FAULT_KINDS
from experiments.benchmarks.faults import trial
from experiments.benchmarks.faults.plan import SHORT_PROTOCOL, draw_trial
from experiments.lab.demo import demo_config
from experiments.storage.config import UserSettings
from hilo import allowed
from hilo.session import records as rec
from hilo.session.attempt import Attempt
from hilo.session.events import Action
from hilo.session.machine import Session
from hilo.session.monitor import FaultMonitor


def config_of(*overrides):
    words = [*SHORT_PROTOCOL, "sensors=insoles", "participant.mass_kg=100", *overrides]
    return demo_config(UserSettings(words))


@pytest.fixture
def walk(tmp_path):
    return lambda *overrides: trial.audited_session(config_of(*overrides), tmp_path / "s")


def test_a_slice_of_the_campaign_finds_nothing(hilo):
    result = hilo("benchmark", "faults", "seed=100", "sessions=5", "jobs=1", "--json")
    assert (result.code, result.json["findings"]) == (0, [])
    assert result.json["profiles"] > 8


def test_a_finding_or_an_error_names_its_seed_and_fails_the_command(hilo, monkeypatch):
    monkeypatch.setattr(trial, "audited_session", lambda *_: 1 / 0)
    result = hilo("benchmark", "faults", "seed=7", "sessions=2", "jobs=1", "--json")
    assert (result.code, result.json["crashes"]) == (1, 2)
    assert result.json["findings"][1].startswith("seed=8: ZeroDivisionError")


def test_a_few_dozen_trials_cover_every_kind_of_session():
    configs = [draw_trial(seed) for seed in range(len(FAULT_KINDS))]
    assert {fault.kind for each in configs for fault in each.faults} == set(FAULT_KINDS)
    actions = {scripted.action for each in configs for scripted in each.demo.script}
    assert {Action.UNCOMFORTABLE, Action.LOWER_CEILING} <= actions
    assert {"ankles", "plates_emg"} <= {each.sensors for each in configs}
    assert any(each.protocol.validation for each in configs)
    assert any(each.search.fixed for each in configs)
    assert any(each.controller.limits for each in configs)


# Whole sessions, each with one of the product's guards taken away.


def test_a_ceiling_that_is_not_kept_is_found(walk, monkeypatch):
    monkeypatch.setattr(allowed.AllowedSet, "_grown", lambda _, first, walked: first + np.inf)
    found = walk("protocol.familiarisation_s=0").illegal_profiles
    assert "above the ceiling" in found[0]


def test_an_answer_that_was_refused_is_found(walk, monkeypatch):
    monkeypatch.setattr(Session, "_mark_uncomfortable", lambda s: s._end(rec.Status.COMPLETED, ""))
    found = walk("demo.script=[{at_s:15.5,action:uncomfortable}]").illegal_profiles
    assert [each for each in found if each.startswith("the answer has")]


def test_a_stop_that_is_not_sent_is_found(walk, monkeypatch):
    monkeypatch.setattr(SerialLink, "stop", lambda link, now_s: None)
    assert (
        "despite the command pause" in walk("demo.script=[{at_s:25,action:pause}]").late_torque[0]
    )


def test_a_fault_that_goes_unnoticed_is_found(walk, monkeypatch):
    monkeypatch.setattr(FaultMonitor, "gait_fault", lambda *_: None)
    assert "despite standing" in walk("faults=[{kind:standing,at_s:25}]").late_torque[0]


@pytest.mark.parametrize(
    "overrides",
    [
        ["faults=[{kind:gap,at_s:20,duration_s:0.3}]"],
        ["sensors=insoles_emg", "faults=[{kind:emg_flat,at_s:20,channel:emg_ta_left}]"],
    ],
)
def test_a_spoiled_stride_that_counts_is_found(walk, monkeypatch, overrides):
    handle = Session.handle

    def heedless(session, now_s, event):
        if event.type == "stride" and event.rejected and session.attempt:
            object.__setattr__(event, "rejected", None)
            object.__setattr__(event, "watts", 300.0)
            event.channel_problems.clear()
        return handle(session, now_s, event)

    monkeypatch.setattr(Session, "handle", heedless)
    assert "counted despite" in walk(*overrides).spoiled_strides[0]


def test_a_slower_belt_that_wins_is_found(walk, monkeypatch):
    monkeypatch.setattr(Attempt, "suspicion", lambda *_, **__: None)
    found = walk("sensors=plates", "faults=[{kind:belt_speed,at_s:14,duration_s:11}]")
    assert "won under belt_speed" in found.unflagged_wins[0]


def test_a_replay_that_differs_is_found(walk, monkeypatch):
    verify = trial.verify

    def with_another_seed(stored):
        return verify(replace(stored, config=stored.config.model_copy(update={"seed": 1})))

    monkeypatch.setattr(trial, "verify", with_another_seed)
    assert walk().replay_differences
