from contextlib import closing

import numpy as np
import pylsl

from devices.lsl.discovery import layout_of
from devices.lsl.outlets import SessionOutlets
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


def test_another_program_can_follow_a_session(network):
    with closing(SessionOutlets(network.name)) as outlets:
        found = pylsl.resolve_bypred(f"contains(source_id,'{network.name}')", 3, 30)
        inlets = {info.name(): pylsl.StreamInlet(info) for info in found}
        layouts = {name: layout_of(inlet.info(30)) for name, inlet in inlets.items()}
        for inlet in inlets.values():
            inlet.open_stream(30)
        outlets.marker("condition 3 é", 10.0)
        outlets.parameters(Assistance(ZERO_TORQUE.left, GENERIC), 11.0)
        outlets.watts(312.5, 12.0)

        assert inlets["hilo-markers"].pull_sample(30) == (["condition 3 é"], 10.0)
        assert inlets["hilo-watts"].pull_sample(30) == ([312.5], 12.0)
        values, _ = inlets["hilo-parameters"].pull_sample(30)
        named = dict(zip(layouts["hilo-parameters"].labels, values, strict=True))
        assert named["left_peak_torque_nm_per_kg"] == 0
        assert named["right_peak_torque_nm_per_kg"] == GENERIC.peak_torque_nm_per_kg
        inlets.clear()
