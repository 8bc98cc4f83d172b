from contextlib import closing

import numpy as np
import pylsl

from devices.lsl.discovery import layout_of
from devices.lsl.outlets import SessionOutlets
from hilo.controller import Controller, Parameter
from hilo.profile import GENERIC, ZERO_TORQUE, Assistance
from hilo.streams import Chunk


def test_samples_pushed_just_before_closing_arrive(network):
    outlet = network.outlet(rate_hz=1000.0)
    # An inlet that recovers keeps its samples when the outlet goes.
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", network.name, 1, 30)[0], recover=True)
    inlet.info(30)
    inlet.open_stream(30)
    assert outlet.wait_for_consumer(30)
    values = np.arange(20_000, dtype=np.float32).reshape(-1, 2)
    outlet.push(Chunk(np.arange(len(values)) / 1000, values))
    outlet.close()
    assert inlet.pull_chunk(10, len(values))[0] == values.tolist()


def follow(session_id, count):
    found = pylsl.resolve_bypred(f"contains(source_id,'{session_id}')", count, 30)
    inlets = {info.name(): pylsl.StreamInlet(info) for info in found}
    for inlet in inlets.values():
        inlet.open_stream(30)
    return inlets, layout_of(inlets["hilo-parameters"].info(30))


def test_another_program_can_follow_a_session(network):
    with closing(SessionOutlets(network.name)) as outlets:
        inlets, layout = follow(network.name, 3)
        outlets.marker("condition 3 é", 10.0)
        outlets.parameters(Assistance(ZERO_TORQUE.left, GENERIC), 11.0)
        outlets.watts(312.5, 12.0)

        assert inlets["hilo-markers"].pull_sample(30) == (["condition 3 é"], 10.0)
        assert inlets["hilo-watts"].pull_sample(30) == ([312.5], 12.0)
        values, _ = inlets["hilo-parameters"].pull_sample(30)
        named = dict(zip(layout.labels, values, strict=True))
        assert named["left_peak_torque_nm_per_kg"] == 0
        assert named["right_peak_torque_nm_per_kg"] == GENERIC.peak_torque_nm_per_kg
        assert layout.units == ("Nm/kg", "percent", "percent", "percent") * 2
        inlets.clear()


def test_a_labs_own_parameters_and_cost_go_out_under_their_own_names(network):
    scale = Parameter(low=0, high=1, start=0.1, max_step=0.1, effort=True)
    delay = Parameter(low=0, high=75, start=30, max_step=10, unit="ms")
    hip = Controller({"scale": scale, "delay": delay})
    with closing(SessionOutlets(network.name, hip, "bpm")) as outlets:
        inlets, layout = follow(network.name, 4)
        outlets.parameters(hip.assistance([0.1, 20, 0.2, 40]), 11.0)
        outlets.cost(-3.5, 12.0)
        assert layout.labels == ("left_scale", "left_delay", "right_scale", "right_delay")
        assert layout.units == ("", "ms", "", "ms")
        assert inlets["hilo-parameters"].pull_sample(30) == ([0.1, 20, 0.2, 40], 11.0)
        assert inlets["hilo-cost"].pull_sample(30) == ([-3.5], 12.0)
        assert layout_of(inlets["hilo-cost"].info(30)).units == ("bpm",)
        inlets.clear()
