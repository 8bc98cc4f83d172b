from contextlib import closing
from dataclasses import dataclass

import numpy as np

from devices.exo.settings import ExoskeletonSettings
from devices.virtual.faults import Fault
from devices.virtual.rigs import open_virtual_rig
from devices.virtual.settings import WalkerSettings
from devices.virtual.streams import virtual_streams
from hilo.channels import StreamKind
from hilo.profile import GENERIC, Assistance

PLATES, EMG, INSOLES, IMU, BREATHS, ANKLES, BELT, COST = StreamKind


def open_rig(faults=(), kinds=(PLATES, EMG), transport="direct", seed=0, **more):
    faults = [Fault(**fault) for fault in faults]
    streams = virtual_streams(kinds)
    return open_virtual_rig(
        transport, WalkerSettings(), faults, seed, 75.0, streams, ExoskeletonSettings(), **more
    )


@dataclass
class Recording:
    rig: object
    times_s: dict
    arrived_s: dict
    values: dict
    events: list


def walk(seconds, *args, assist_at_s=None, **kwargs):
    chunks, events = {}, []
    with closing(open_rig(*args, **kwargs)) as rig:
        end_s = rig.now_s() + seconds
        while rig.now_s() < end_s - 1e-9:
            rig.wait()
            now_s = rig.now_s()
            for kind, chunk in rig.pull().items():
                arrived_s = np.full(len(chunk.times_s), now_s)
                chunks.setdefault(kind, []).append((chunk.times_s, arrived_s, chunk.values))
            events += [(now_s, event) for event in rig.link.poll(now_s)]
            if assist_at_s is not None and now_s >= assist_at_s:
                rig.link.apply(Assistance.symmetric(GENERIC), now_s)
                assist_at_s = None
    columns = [
        {kind: np.concatenate([part[column] for part in parts]) for kind, parts in chunks.items()}
        for column in range(3)
    ]
    return Recording(rig, *columns, events)


def assert_same(first, second):
    assert first.events == second.events
    assert first.rig.layouts == second.rig.layouts
    assert first.values.keys() == second.values.keys()
    for kind in first.values:
        np.testing.assert_array_equal(first.values[kind], second.values[kind], strict=True)
        np.testing.assert_array_equal(first.times_s[kind], second.times_s[kind])
        np.testing.assert_array_equal(first.arrived_s[kind], second.arrived_s[kind])
