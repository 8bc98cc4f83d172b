"""Guards a moving motor against the computer: whatever would end the process stops it first."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

from experiments.lab.operator.queue import OperatorQueue
from hilo.session.events import Action

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SIGNALS_BEFORE_FORCE = 3


@contextmanager
def platform_guards(operator: OperatorQueue) -> Iterator[None]:
    """Turns Ctrl-C, a kill, a closed terminal, log-off or shutdown into the operator's stop.

    Open and close the exoskeleton inside this block: Windows ends the process once it is left.
    On Windows it also keeps the computer awake, and a click from freezing the console.
    """
    with ExitStack() as stack:
        stack.enter_context(_signals_to(operator))
        if sys.platform == "win32":
            from experiments.lab.operator import win32

            def stop(cause: str) -> None:
                operator.submit(Action.STOP, f"stopped by {cause}", by="signal")

            # The newest handler is asked first, and Python's would let the process die at once.
            stack.enter_context(win32.before_the_end(stop))
            stack.enter_context(win32.kept_awake())
            stack.enter_context(win32.without_quick_edit())
        yield


@contextmanager
def _signals_to(operator: OperatorQueue) -> Iterator[None]:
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
