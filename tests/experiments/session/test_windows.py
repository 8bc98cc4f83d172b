"""The Windows console, through the system's own calls. Each test has a console of its own."""

import ctypes
import json
import struct
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from experiments.lab.operator.interrupts import platform_guards
from experiments.lab.operator.keys import keys_to
from experiments.lab.operator.queue import OperatorQueue
from hilo.session.events import Action
from tests.devices.lsl.conftest import eventually

pytestmark = pytest.mark.needs("windows")
ALT, ALT_GR, SHIFT, CAPS_LOCK, QUICK_EDIT = 0x2, 0x1 | 0x8, 0x10, 0x80, 0x40


def key(virtual_key, character="\0", modifiers=0, is_down=True):
    return struct.pack("<HxxiHHHHI", 1, is_down, 1, virtual_key, 0, ord(character), modifiers)


SPACE, ENTER, ESCAPE, N = key(0x20, " "), key(0x0D, "\r"), key(0x1B, "\x1b"), key(0x4E, "n")
TYPING = {
    "alt": ([key(0x52, "r", ALT), key(0x52, "r", ALT_GR), key(0x12, "r", is_down=False)], []),
    "function keys": ([key(0x72), key(0x2D), key(0x52, "r", is_down=False)], []),
    "french": ([key(0x30, "à"), SPACE], [["pause", ""]]),
    "shift": ([key(0x52, "R", SHIFT)], [["resume", ""]]),
    "caps lock": ([key(0x52, "R", CAPS_LOCK), key(0x52, "R", CAPS_LOCK | ALT)], [["resume", ""]]),
    "dead key, then space": ([key(0xDD), key(0x20, "^")], [["pause", ""]]),
    "dead key, then a letter": (
        [key(0xDD), key(0x4C, "^"), key(0x4C, "l")],
        [["lower_ceiling", ""]],
    ),
    "cyrillic": ([key(0x53, "ы"), key(0x52, "к", ALT)], [["stop", ""]]),
    "dead key in a note": ([N, key(0x20, "^"), key(0x55, "û"), ENTER], [["note", "^û"]]),
    "note": (
        [N, key(0x30, "à"), key(0x45, "€", ALT_GR), key(0, "\ud83d"), key(0, "\ude00"), ENTER],
        [["note", "à€\U0001f600"]],
    ),
    "escape": ([N, key(0x52, "r"), ESCAPE], [["note", "r"], ["stop", ""]]),
}


def console_input():
    ctypes.windll.kernel32.GetStdHandle.restype = ctypes.c_void_p
    return ctypes.c_void_p(ctypes.windll.kernel32.GetStdHandle(-10))


def console_mode():
    mode = ctypes.c_ulong()
    assert ctypes.windll.kernel32.GetConsoleMode(console_input(), ctypes.byref(mode))
    return mode.value


def type_each():
    """Runs in the console. U follows each group of keys, to mark where its commands end."""
    operator, heard = OperatorQueue(), {}
    ctypes.windll.kernel32.SetConsoleMode(console_input(), console_mode() | 0x80 | QUICK_EDIT)
    modes = [console_mode()]
    with platform_guards(operator), keys_to(operator):
        modes.append(console_mode())
        for name, (events, _) in TYPING.items():
            records, count = b"".join([*events, key(0x55, "u")]), ctypes.byref(ctypes.c_ulong())
            ctypes.windll.kernel32.WriteConsoleInputW(
                console_input(), records, len(events) + 1, count
            )
            commands = []
            while not commands or commands[-1].action is not Action.UNCOMFORTABLE:
                commands += eventually(operator.take, 10)
            heard[name] = [[each.action, each.text] for each in commands[:-1]]
        ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)  # to this console, which is its own
        heard["ctrl-c"] = [[each.action, each.text] for each in eventually(operator.take, 10)]
    return heard | {"modes": [*modes, console_mode()]}


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    result = tmp_path_factory.mktemp("console") / "heard.json"
    script = (
        f"import json, pathlib, sys, {__name__} as test;"
        "pathlib.Path(sys.argv[1]).write_text(json.dumps(test.type_each()))"
    )
    subprocess.run(
        [sys.executable, "-c", script, result],
        cwd=Path(__file__).parents[3],
        creationflags=subprocess.CREATE_NO_WINDOW,
        check=True,
        timeout=120,
    )
    return json.loads(result.read_text())


@pytest.mark.parametrize("name", TYPING)
def test_only_a_plain_key_is_a_command_and_none_swallows_the_next(heard, name):
    assert heard[name] == TYPING[name][1]


def test_ctrl_c_is_an_orderly_stop(heard):
    assert heard["ctrl-c"] == [["stop", "stopped by SIGINT"]]


def test_quick_edit_is_off_during_a_session_and_back_after_it(heard):
    before, during, after = heard["modes"]
    assert (before & QUICK_EDIT, during & QUICK_EDIT, after) == (QUICK_EDIT, 0, before)


def test_the_computer_is_kept_awake_during_a_session_only():
    def state():
        previous = ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_ulong(0x80000000))
        ctypes.windll.kernel32.SetThreadExecutionState(previous)
        return previous & 0x3  # the system and the display

    with platform_guards(OperatorQueue()):
        assert state() == 0x3
    assert state() == 0


@pytest.mark.parametrize(
    ("notice", "cause"),
    [
        (2, "closing the console"),
        (5, "log-off"),
        (6, "shutdown"),
        ((0x11, 0), "log-off or shutdown"),
        ((0x16, 1), "log-off or shutdown"),
        ((0x218, 4), "the computer going to sleep"),
        ((0x10, 0), "a request to close"),
    ],
    ids=str,
)
def test_windows_gets_no_answer_until_the_session_has_stopped(notice, cause):
    from experiments.lab.operator import win32

    operator, user32 = OperatorQueue(), ctypes.windll.user32
    with platform_guards(operator):
        if isinstance(
            notice, int
        ):  # no call raises these, so the handler is called as Windows does
            windows = threading.Thread(target=win32._callbacks[-2], args=(notice,))
        else:
            if not (probe := user32.CreateWindowExW(0, "STATIC", *[None] * 10)):
                pytest.skip("needs a desktop; under Wine, a display")
            user32.DestroyWindow(probe)
            window = user32.FindWindowW(None, win32.WINDOW_TITLE)
            assert window
            windows = threading.Thread(target=user32.SendMessageW, args=(window, *notice, 0))
        windows.start()
        (stop,) = eventually(operator.take)
        assert (stop.action, stop.text) == (Action.STOP, f"stopped by {cause}")
        windows.join(0.1)
        assert windows.is_alive()
    windows.join(60)
    assert not windows.is_alive()
