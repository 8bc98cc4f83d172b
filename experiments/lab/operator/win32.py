"""The Windows console's key events, and the ways in which Windows ends or suspends a process."""

import ctypes
import msvcrt
import os
import struct
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from ctypes import wintypes
from pathlib import Path

assert sys.platform == "win32"  # also tells mypy to skip this file elsewhere

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_user32 = ctypes.WinDLL("user32", use_last_error=True)

# Console input modes
_CTRL_C_IS_SIGNAL, _LINE_INPUT, _ECHO = 0x1, 0x2, 0x4
_QUICK_EDIT, _EXTENDED_FLAGS, _KEYS_AS_SEQUENCES = 0x40, 0x80, 0x200

# INPUT_RECORD: type, then a key's down, repeats, virtual key, scan code, character and modifiers
_INPUT_RECORD = struct.Struct("<HxxiHHHHI")
_KEY_EVENT, _VK_ALT, _VK_ESCAPE, _VK_SPACE = 1, 0x12, 0x1B, 0x20
_ALT, _CTRL = 0x1 | 0x2, 0x4 | 0x8  # right and left

_ES_CONTINUOUS, _ES_SYSTEM_AND_DISPLAY = 0x80000000, 0x1 | 0x2
_CONSOLE_ENDINGS = {2: "closing the console", 5: "log-off", 6: "shutdown"}
_WM_DESTROY, _WM_CLOSE, _WM_QUERYENDSESSION, _WM_ENDSESSION = 0x2, 0x10, 0x11, 0x16
_WM_POWERBROADCAST, _PBT_APMSUSPEND, _WM_APP = 0x218, 0x4, 0x8000
_GWLP_WNDPROC = -4
WINDOW_TITLE = f"hilo {os.getpid()}"

_CtrlHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
_MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
_WindowProcedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
_user32.CreateWindowExW.restype = wintypes.HWND
_user32.DefWindowProcW.restype = wintypes.LPARAM
_user32.DefWindowProcW.argtypes = _user32.PostMessageW.argtypes = _MESSAGE
_callbacks: list[object] = []  # never freed: Windows may still be returning from one


def is_console(descriptor: int) -> bool:
    """`isatty` is true of NUL as well."""
    return _console_mode(descriptor) is not None


@contextmanager
def single_keys(descriptor: int) -> Iterator[None]:
    """Keys arrive one by one, as events. Whatever was typed before is dropped."""
    with _changed_mode(descriptor, _CTRL_C_IS_SIGNAL, _LINE_INPUT | _ECHO | _KEYS_AS_SEQUENCES):
        _kernel32.FlushConsoleInputBuffer(_handle(descriptor))
        yield


def read_keys(descriptor: int, timeout_s: float) -> list[tuple[str, str | None]]:
    """The characters typed, each with its key's own character: None under Alt, AltGr or Ctrl."""
    handle, count = _handle(descriptor), wintypes.DWORD()
    _kernel32.WaitForSingleObject(handle, round(1000 * timeout_s))
    if not _kernel32.GetNumberOfConsoleInputEvents(handle, ctypes.byref(count)):
        raise ctypes.WinError(ctypes.get_last_error())
    records = ctypes.create_string_buffer(count.value * _INPUT_RECORD.size)
    if count.value and not _kernel32.ReadConsoleInputW(handle, records, count, ctypes.byref(count)):
        raise ctypes.WinError(ctypes.get_last_error())
    keys: list[tuple[str, str | None]] = []
    events = _INPUT_RECORD.iter_unpack(records.raw[: count.value * _INPUT_RECORD.size])
    for kind, is_down, repeats, key, _, character, modifiers in events:
        if kind != _KEY_EVENT or not character:  # the mouse, or a function, arrow or dead key
            continue
        if key == _VK_ALT:  # a code typed on the number pad arrives as Alt is let go
            keys.append((chr(character), None))
        elif is_down and (modifiers & _CTRL or not modifiers & _ALT):  # AltGr is Ctrl and Alt
            is_plain = key == _VK_ESCAPE or not modifiers & (_ALT | _CTRL)
            label = _label(key, chr(character)) if is_plain else None
            keys += [(chr(character), label)] * max(repeats, 1)
    return keys


def _label(key: int, character: str) -> str:
    """After a dead key, Space types ^ and U types û. A Cyrillic layout has no Latin letters."""
    is_letter = unicodedata.category(character) in ("Ll", "Lu", "Lo")
    is_other_letter = is_letter and not character.isascii() and "A" <= chr(key) <= "Z"
    return chr(key) if key == _VK_SPACE or is_other_letter else character


def pipe_is_empty(descriptor: int) -> bool:
    """Whether a read would block. It would not on a file, on NUL or at the pipe's end."""
    waiting = wintypes.DWORD()
    peek = _kernel32.PeekNamedPipe(_handle(descriptor), None, 0, None, ctypes.byref(waiting), None)
    return bool(peek) and not waiting.value


@contextmanager
def without_quick_edit() -> Iterator[None]:
    """With QuickEdit, a click in the console blocks every write to it until a key is pressed."""
    with ExitStack() as stack:
        with suppress(OSError):  # there is no console
            console = stack.enter_context(Path("CONIN$").open("r+b", buffering=0))
            stack.enter_context(_changed_mode(console.fileno(), _EXTENDED_FLAGS, _QUICK_EDIT))
        yield


@contextmanager
def kept_awake() -> Iterator[None]:
    """No idle sleep, and no dark screen between the operator and the stop key."""
    _kernel32.SetThreadExecutionState(wintypes.DWORD(_ES_CONTINUOUS | _ES_SYSTEM_AND_DISPLAY))
    try:
        yield
    finally:
        _kernel32.SetThreadExecutionState(wintypes.DWORD(_ES_CONTINUOUS))


@contextmanager
def before_the_end(stop: Callable[[str], None], grace_s: float = 4.5) -> Iterator[None]:
    """Calls `stop(cause)` when Windows is about to end or suspend the process.

    Windows goes ahead as soon as its notice is answered, or after 5 s. So the answer is held back
    until this block has been left, for at most `grace_s`.
    """
    left = threading.Event()

    def stop_and_wait(cause: str) -> None:
        stop(cause)
        left.wait(grace_s)

    def on_console_event(event: int) -> bool:
        if event in _CONSOLE_ENDINGS:
            stop_and_wait(_CONSOLE_ENDINGS[event])
        return event in _CONSOLE_ENDINGS  # Ctrl-C and Ctrl-Break go on to Python's own handler

    _callbacks.append(handler := _CtrlHandler(on_console_event))
    _kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        with _hidden_window(stop_and_wait):
            try:
                yield
            finally:
                left.set()
    finally:
        _kernel32.SetConsoleCtrlHandler(handler, False)


@contextmanager
def _hidden_window(stop_and_wait: Callable[[str], None]) -> Iterator[None]:
    """Once user32.dll is loaded, as it is by ctypes, only a window hears of log-off or shutdown."""

    def on_message(window: int, message: int, wparam: int, lparam: int) -> int:
        if message == _WM_QUERYENDSESSION or (message == _WM_ENDSESSION and wparam):
            stop_and_wait("log-off or shutdown")
        elif message == _WM_POWERBROADCAST and wparam == _PBT_APMSUSPEND:
            stop_and_wait("the computer going to sleep")
        elif message == _WM_CLOSE:  # taskkill without /F, or Task Manager's End task
            stop_and_wait("a request to close")
        elif message == _WM_APP:  # from us: the block has been left
            _user32.DestroyWindow(wintypes.HWND(window))
        elif message == _WM_DESTROY:
            _user32.PostQuitMessage(0)
        else:
            return int(_user32.DefWindowProcW(window, message, wparam, lparam))
        return True

    _callbacks.append(procedure := _WindowProcedure(on_message))
    made, window = threading.Event(), wintypes.HWND()

    def serve() -> None:
        try:
            window.value = _user32.CreateWindowExW(0, "STATIC", WINDOW_TITLE, *[None] * 9)
            if not window.value:  # there is no desktop, so nobody to log off
                return
            _user32.SetWindowLongPtrW(window, _GWLP_WNDPROC, procedure)
        finally:
            made.set()
        message = wintypes.MSG()
        while _user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            _user32.DispatchMessageW(ctypes.byref(message))

    thread = threading.Thread(target=serve, name="window", daemon=True)
    thread.start()
    made.wait()
    try:
        yield
    finally:
        if window.value:
            _user32.PostMessageW(window, _WM_APP, 0, 0)
        thread.join(1.0)


def _handle(descriptor: int) -> wintypes.HANDLE:
    return wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))


def _console_mode(descriptor: int) -> int | None:
    mode = wintypes.DWORD()
    return mode.value if _kernel32.GetConsoleMode(_handle(descriptor), ctypes.byref(mode)) else None


@contextmanager
def _changed_mode(descriptor: int, on: int, off: int) -> Iterator[None]:
    saved = _console_mode(descriptor)
    if saved is not None:
        _kernel32.SetConsoleMode(_handle(descriptor), (saved | on) & ~off)
    try:
        yield
    finally:
        if saved is not None:
            with suppress(OSError):  # the console has gone
                _kernel32.SetConsoleMode(_handle(descriptor), saved)
