"""Keeps LSL's discovery on this machine. liblsl reads its settings once, at its first call."""

import atexit
import os
import tempfile
from pathlib import Path

DEFAULT_SESSION = "hilo-loopback"
_SETTINGS = {
    "ports": {
        "IPv6": "disable",
        "MulticastPort": "27571",
        "BasePort": "27572",
        "PortRange": "32",
        "AllowRandomPorts": "0",
    },
    "multicast": {
        "ResolveScope": "machine",
        "ListenAddress": "127.0.0.1",
        "Interfaces": "{127.0.0.1}",
    },
    "lab": {"KnownPeers": "{127.0.0.1}", "SessionID": DEFAULT_SESSION},
    "log": {"level": "-2"},
}


def use_loopback() -> None:
    """Call before any LSL call. Child processes inherit the setting."""
    lines = []
    for section, values in _SETTINGS.items():
        lines += [f"[{section}]", *(f"{key} = {value}" for key, value in values.items())]
    with tempfile.NamedTemporaryFile("w", prefix="hilo-lsl-", suffix=".cfg", delete=False) as file:
        file.write("\n".join(lines) + "\n")
    atexit.register(Path(file.name).unlink, missing_ok=True)
    os.environ["LSLAPICFG"] = file.name
