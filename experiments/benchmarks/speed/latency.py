"""Times each estimate against its closing heel strike, in real time over real LSL and serial."""

import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from devices.rigs import open_lab_rig
from experiments.benchmarks.speed.browser import page_open_on
from experiments.benchmarks.speed.processes import HILO
from experiments.lab.launch import new_session
from experiments.lab.operator.virtual import VirtualOperator
from experiments.lab.run import run_session
from experiments.storage.assembly import mass_kg
from experiments.storage.config import UserSettings
from hilo.errors import DeviceError
from hilo.session.events import Action, ScoredStride
from hilo.session.step import Step

_SETTINGS = ["sensors=plates_emg", "protocol.baseline_s=5", "protocol.familiarisation_s=0"]


@contextmanager
def simulated_lab(lab_file: Path) -> Iterator[None]:
    command = [*HILO, "simulate", "--out", str(lab_file), "--duration", "3600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL) as lab:
        try:
            if not (lab.stdout and lab.stdout.readline()):
                raise DeviceError("`hilo simulate` did not start. Run it to see why.")
            yield
        finally:
            lab.terminate()
            lab.communicate()


def stride_latencies_s(lab_file: Path, folder: Path, strides: int, console: bool) -> list[float]:
    """From the heel strike's own timestamp until the estimate is journalled."""
    config = UserSettings(_SETTINGS, lab_file).over()
    launch = new_session(config, folder, virtual=False)
    launch.sources.append(VirtualOperator([], 0.0).poll)
    latencies_s: list[float] = []
    with ExitStack() as stack:
        if console:
            stack.enter_context(page_open_on(launch))
        rig = open_lab_rig(
            config.streams, config.exoskeleton, mass_kg(config), config.lsl, config.safety
        )
        stack.enter_context(closing(rig))

        def clock(step: Step) -> None:
            now_s = rig.now_s() - launch.stored.manifest.parts[1].lsl_time_s
            scored = [each for each in step.sensed if isinstance(each, ScoredStride) and each.watts]
            latencies_s.extend(now_s - stride.end_s for stride in scored)
            if scored and len(latencies_s) >= strides:
                launch.operator.submit(Action.STOP, by="benchmark")

        launch.listeners.append(clock)
        run_session(launch, rig)
    if not latencies_s:
        raise DeviceError(
            "the real-time session gave no estimates. Close other programs and retry."
        )
    return latencies_s
