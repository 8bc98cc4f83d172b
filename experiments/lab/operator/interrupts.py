"""Turns Ctrl-C, a kill or a closed terminal into an orderly stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from experiments.lab.operator.queue import OperatorQueue
from hilo.session.events import Action

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SIGNALS_BEFORE_FORCE = 3


@contextmanager
def signals_to(operator: OperatorQueue) -> Iterator[None]:
    received = 0

    def stop(number: int, _: FrameType | None) -> None:
        nonlocal received
        received += 1
        if received > _SIGNALS_BEFORE_FORCE:  # the loop is not listening
            raise KeyboardInterrupt
        operator.submit(Action.STOP, f"stopped by {signal.Signals(number).name}", by="signal")

    def pause(number: int, _: FrameType | None) -> None:
        # Suspending the process would leave the torque to the device's watchdog.
        operator.submit(Action.PAUSE, by="signal")

    handlers = dict.fromkeys(_STOPPING, stop) | {"SIGTSTP": pause}
    if threading.current_thread() is not threading.main_thread():
        handlers = {}
    previous = {
        number: signal.signal(number, handler)
        for name, handler in handlers.items()
        if (number := getattr(signal, name, None))
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
