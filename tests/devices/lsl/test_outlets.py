from contextlib import closing

import pylsl

from devices.lsl.discovery import layout_of
from devices.lsl.outlets import SessionOutlets
from hilo.profile import GENERIC, ZERO_TORQUE, Assistance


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
