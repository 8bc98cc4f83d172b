"""A virtual session whose only cost source is an IMU."""

from pathlib import Path

import pytest

from tests.experiments.wearables.people import MAN

pytestmark = pytest.mark.usefixtures("no_plots")
SHORT = ("transport=direct", "report=false", "protocol.generations=1", "protocol.condition_s=12")
SHORT += ("search.population=4", "protocol.baseline_s=20", "protocol.familiarisation_s=0")


def test_it_runs_and_replays_and_its_raw_file_can_be_estimated(hilo):
    session = hilo("demo", "estimator=pocket", *SHORT, "--out", "s", "--json").json
    assert (session["status"], session["generations"]) == ("completed", 1)
    assert [path.name for path in Path("s").rglob("*.safetensors")] == ["model-imu.safetensors"]
    replay = hilo("replay", "s", "--json").json
    assert replay["identical"]
    assert replay["strides"] == session["strides"] > 50
    offline = hilo("estimate", *Path("s").rglob("*.xdf"), "estimator=pocket", *MAN, "--json").json
    assert offline["strides"] == pytest.approx(session["strides"], abs=3)


def test_a_window_estimator_runs_live_too(hilo):
    words = ("estimator=thigh_acceleration", *SHORT, *MAN)
    session = hilo("demo", *words, "--out", "s", "--json").json
    assert session.get("status") == "completed", session
    assert hilo("replay", "s", "--json").json["identical"]


def test_a_condition_too_short_for_its_windows_is_refused(hilo):
    words = ("estimator=thigh_acceleration", "transport=direct", "protocol.condition_s=8", *MAN)
    assert "protocol.baseline_s to 10 or more" in hilo("demo", *words).err
