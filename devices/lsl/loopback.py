"""Keeps LSL's discovery on this machine. liblsl reads its settings once, at its first call.

A file that liblsl cannot parse sends it back to site-wide multicast without a word, so a file of
someone else's is trusted only if every line of it is known to be harmless.
"""

import atexit
import os
import re
import tempfile
from pathlib import Path

DEFAULT_SESSION = "hilo-loopback"
_MAX_FILE_BYTES = 65_536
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
    "ports.PortRange": ("256", r"[1-9]\d{0,2}"),  # an outlet takes one port; a demo up to eight
    "ports.AllowRandomPorts": ("0", r"[01]"),
    "lab.SessionID": (DEFAULT_SESSION, r"[\w.\-]+"),
    "log.level": ("-3", r"-?\d"),  # we report lost streams ourselves
}


def use_loopback() -> None:
    """Call before any LSL call. Child processes inherit the setting."""
    current = os.environ.get("LSLAPICFG")
    if current and is_loopback_only(Path(current)):
        os.environ["LSLAPICFG"] = str(Path(current).resolve())
        return
    with tempfile.NamedTemporaryFile("w", prefix="hilo-lsl-", suffix=".cfg", delete=False) as file:
        file.write(loopback_config())
    atexit.register(Path(file.name).unlink, missing_ok=True)
    os.environ["LSLAPICFG"] = file.name


def loopback_config() -> str:
    sections: dict[str, str] = {}
    for name, value in (_REQUIRED | {name: ours for name, (ours, _) in _FREE.items()}).items():
        section, key = name.split(".")
        sections[section] = sections.get(section, f"[{section}]\n") + f"{key} = {value}\n"
    return "".join(sections.values())


def is_loopback_only(path: Path) -> bool:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_FILE_BYTES:
            return False
        values = _parse(path.read_bytes().decode("ascii"))
    except (OSError, ValueError):
        return False
    return all(values.pop(name, None) == value for name, value in _REQUIRED.items()) and all(
        name in _FREE and re.fullmatch(_FREE[name][1], value) for name, value in values.items()
    )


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
