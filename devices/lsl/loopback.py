"""Keeps LSL's discovery on this machine. liblsl reads its settings once, at its first call.

A file that liblsl cannot parse sends it back to site-wide multicast without a word, so a file of
someone else's is trusted only if every line of it is known to be harmless.
"""

import atexit
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path

from hilo.errors import DeviceError

DEFAULT_SESSION = "hilo-loopback"
_MAX_FILE_BYTES = 65_536
_PORT_RANGE = 256  # an outlet takes one port, and a demo up to eight
_REQUIRED = {
    "ports.IPv6": "disable",
    "multicast.ResolveScope": "machine",
    "multicast.ListenAddress": "127.0.0.1",
    "multicast.Interfaces": "{127.0.0.1}",
    "lab.KnownPeers": "{127.0.0.1}",
}
_PORT = r"[1-9]\d{3}|[1-5]\d{4}"
_FREE = {  # key to our value, and the pattern of other harmless values
    "ports.MulticastPort": ("27571", _PORT),
    "ports.BasePort": ("27572", _PORT),
    "ports.PortRange": (str(_PORT_RANGE), r"[1-9]\d{0,2}"),
    "ports.AllowRandomPorts": ("0", r"[01]"),
    "lab.SessionID": (DEFAULT_SESSION, r"[\w.\-]+"),
    "log.level": ("-3", r"-?\d"),  # we report lost streams ourselves
}
_OURS = _REQUIRED | {name: ours for name, (ours, _) in _FREE.items()}


def use_loopback(session_id: str | None = None) -> None:
    """Call before any LSL call. Child processes inherit the setting.

    A harmless file already in force keeps its ports and session id, so that its other programs
    still see ours. Only its port range is widened: the system holds a closed port for a minute,
    so a few sessions in a row use up a narrow one. A `session_id` hides all other programs.
    """
    path = Path(os.environ.get("LSLAPICFG", "")).resolve()
    kept = _loopback_values(path) or {}
    wanted = (kept or _OURS) | ({"lab.SessionID": session_id} if session_id else {})
    if int(wanted.get("ports.PortRange", 0)) < _PORT_RANGE:
        wanted["ports.PortRange"] = str(_PORT_RANGE)
    if wanted != kept or not str(path).isascii():
        path = _temporary_file(_render(wanted))
    os.environ["LSLAPICFG"] = str(path)


def _temporary_file(text: str) -> Path:
    """On Windows liblsl cannot open a path outside the code page, and TEMP has the user's name."""
    folders = (tempfile.gettempdir(), os.environ.get("PUBLIC", ""), "/tmp")
    for folder in (each for each in folders if each and each.isascii()):
        with suppress(OSError):
            descriptor, name = tempfile.mkstemp(".cfg", "hilo-lsl-", folder)
            atexit.register(Path(name).unlink, missing_ok=True)
            with os.fdopen(descriptor, "w", encoding="ascii") as file:
                file.write(text)
            return Path(name)
    raise DeviceError(
        "LSL cannot be kept on this computer, as its settings cannot be saved where it reads them. "
        "Set TMPDIR to a folder with free space and only ASCII letters in its path."
    )


def loopback_config() -> str:
    return _render(_OURS)


def is_loopback_only(path: Path) -> bool:
    return _loopback_values(path) is not None


def _loopback_values(path: Path) -> dict[str, str] | None:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_FILE_BYTES:
            return None
        values = _parse(path.read_bytes().decode("ascii"))
    except (OSError, ValueError):
        return None
    harmless = _REQUIRED.items() <= values.items() and all(
        name in _REQUIRED or (name in _FREE and re.fullmatch(_FREE[name][1], value))
        for name, value in values.items()
    )
    return values if harmless else None


def _render(values: dict[str, str]) -> str:
    sections: dict[str, str] = {}
    for name, value in values.items():
        section, key = name.split(".")
        sections[section] = sections.get(section, f"[{section}]\n") + f"{key} = {value}\n"
    return "".join(sections.values())


def _parse(text: str) -> dict[str, str]:
    """At least as strict as liblsl: only `;` starts a comment, and no key may repeat."""
    values: dict[str, str] = {}
    section = ""
    for line in text.replace("\r\n", "\n").split("\n"):
        if not line or line.startswith(";"):
            continue
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            section = heading[1]
            continue
        pair = re.fullmatch(r"(\w+) *= *(\S+) *", line)
        if pair is None or f"{section}.{pair[1]}" in values:
            raise ValueError(line)
        values[f"{section}.{pair[1]}"] = pair[2]
    return values
