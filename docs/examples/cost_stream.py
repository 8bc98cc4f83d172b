"""Publishes a cost on LSL. Replace `measure` with a heart rate, a symmetry or a speed."""

import time

import pylsl


def measure(torque_nm_per_kg: float, peak_time_pct: float) -> float:
    return 100 * (torque_nm_per_kg - 0.35) ** 2 + ((peak_time_pct - 47) / 4) ** 2 - 5


outlet = pylsl.StreamOutlet(pylsl.StreamInfo("LabCost", "Cost", 1, 0, "float32", "lab-cost"))
# Only this stand-in needs to know what is applied: a real cost comes from the wearer.
finder, inlet, applied = pylsl.ContinuousResolver("name", "hilo-parameters"), None, [0.0, 52.9]
while True:
    if inlet is None and (found := finder.results()):
        inlet = pylsl.StreamInlet(found[0])
    applied = [applied, *(inlet.pull_chunk()[0] if inlet else [])][-1]
    outlet.push_sample([measure(*applied[:2])])
    time.sleep(0.2)
