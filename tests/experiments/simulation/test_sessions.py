"""Whole sessions on what the virtual lab offers besides the ankle profile, forces and EMG."""

import csv
import json
from pathlib import Path

import pytest
import yaml

from experiments.storage.config import UserSettings
from experiments.storage.stored import open_session

SHORT = [
    *("protocol.generations=1", "protocol.condition_s=8", "protocol.baseline_s=10"),
    *("protocol.familiarisation_s=5", "protocol.settle_strides=2", "protocol.min_strides=3"),
    *("search.population=4", "report=false", "--out", "s", "--json"),
]
EFFORT = {"low": 0, "high": 0.3, "start": 0.1, "max_step": 0.05, "effort": True}
DELAY = {"low": 0, "high": 75, "start": 30, "max_step": 10}
CONTROLLERS = {
    "one": {"parameters": {"gain": EFFORT}},
    "hip": {"parameters": {"flexion": EFFORT, "extension": EFFORT, "delay": DELAY}},
    "twelve": {
        "parameters": {
            "push": EFFORT | {"per_leg": True},
            "pull": EFFORT | {"low": -0.3, "high": 0, "start": -0.1},
            **{f"time_{n}": DELAY for n in range(10)},
        },
        "limits": ["time_0 + time_1 <= 65"],
    },
}


def declare(name):
    Path("own.yaml").write_text(json.dumps({"controller": CONTROLLERS[name]}))
    return "--config", "own.yaml"


def demo(hilo, *words):
    result = hilo("demo", *words, *SHORT)
    assert (result.code, result.json["status"]) == (0, "completed"), result.err
    assert hilo("replay", "s", "--json").json["identical"]
    return result.json


@pytest.mark.parametrize(
    ("name", "transport"), [("one", "direct"), ("hip", "lsl"), ("twelve", "direct")]
)
def test_a_declared_controller_is_checked_and_walked(hilo, name, transport):
    assert hilo("check", "--seconds", 6, *declare(name), "transport=direct").code == 0
    end = demo(hilo, *declare(name), "sensors=insoles", f"transport={transport}")
    names = {key.removeprefix("left_").removeprefix("right_") for key in end["best"]}
    assert names == CONTROLLERS[name]["parameters"].keys()
    assert 0 <= end["excess_cost_pct"] < 40


def test_simulate_and_init_pass_a_declaration_on(hilo):
    declared = UserSettings([], Path(declare("twelve")[1])).over().controller
    hilo(
        "simulate", "--duration", 0.1, "--out", "served.yaml", *declare("twelve"), "sensors=ankles"
    )
    served = UserSettings([], Path("served.yaml")).over()
    assert served.controller.build().names == declared.build().names
    assert served.streams.ankles.name
    hilo("init", "lsl.loopback=true", *declare("twelve"))
    written = yaml.safe_load(Path("lab.yaml").read_text("utf-8"))
    assert (type(declared)(**written["controller"]), "safety" in written) == (declared, False)


def test_ankles_drive_a_session_over_lsl_and_serial(hilo):
    end = demo(hilo, "sensors=ankles")
    assert (end["conditions"], end["rejected_strides"]) == (4, 0)
    assert next(iter(open_session(Path("s")).models.values())).name == "ankle"


def test_with_ankles_and_plates_both_estimators_read_each_condition(hilo):
    demo(hilo, "sensors=plates", "demo.streams=[ankles]", "transport=direct")
    seen = [entry.end.observation for entry in open_session(Path("s")).history.results]
    assert len(seen) == 4
    assert all(0.6 < each.second_cost < 1.4 and each.second_cost != each.cost for each in seen)


@pytest.mark.parametrize("cost", ["stream", "emg"])
def test_other_costs_fall_with_assistance(hilo, cost):
    demo(hilo, f"protocol.cost={cost}", "transport=direct")
    costs = [entry.end.observation.cost for entry in open_session(Path("s")).history.results]
    assert min(costs) < (-3 if cost == "stream" else 0.95)


def test_a_slower_belt_makes_its_conditions_suspect(hilo):
    slower = "faults=[{kind:belt_speed,at_s:24,duration_s:9}]"
    demo(hilo, slower, "sensors=insoles", "demo.streams=[belt]", "transport=direct")
    with Path("s/conditions.csv").open(encoding="utf-8-sig") as file:
        reasons = [row["suspect"] for row in csv.DictReader(file)]
    assert not reasons[0]
    assert any("belt" in reason for reason in reasons)


def test_real_forces_loop_through_a_session(hilo, data):
    walker = ["walker=looped", f"walker.data={data / 'treadmill-forces'}"]
    end = demo(hilo, *walker, "walker.subject=p05_normal_a", "transport=direct")
    assert (end["verdict"], end["excess_cost_pct"]) == ("no_effect", 0)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sensors=ankles"], "have no ankles"),
        (["walker.variant=misled"], "Unset walker.variant"),
        (["--config", "own.yaml"], "only to the ankle profile"),
    ],
)
def test_what_a_real_walker_cannot_do_is_refused(hilo, data, words, message):
    declare("hip")
    result = hilo("demo", *words, "walker=recorded", f"walker.data={data}", *SHORT)
    assert (result.code, message in result.err) == (2, True), result.err
    assert not Path("s").exists()
