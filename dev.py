"""Sets up a private environment and runs hilo in it. It needs nothing but Python 3.11 or later.

python dev.py demo [ARGS]     install, then run `hilo demo`
python dev.py test [ARGS]     install, then lint, type-check and test; ARGS go to pytest
python dev.py mutate [NAMES]  install, then plant bugs in the torque path and list those not caught
python dev.py install         only install, and say where the `hilo` command is
"""

from __future__ import annotations  # so that an old Python gets as far as being told

import hashlib
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
NEWEST_PYTHON = (3, 14)  # the last for which every pin has a wheel
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# The firmware is built with the real Arduino core, and run on a simulated AVR.
AVR_PACKAGES = ("gcc-avr", "avr-libc", "arduino-core-avr", "libsimavr-dev", "libelf-dev")
AVR_FILES = ("/usr/bin/avr-g++", "/usr/share/arduino/hardware/arduino/avr", "/usr/include/simavr")
TEST_WORKERS = min((os.cpu_count() or 1) + 1, 4)  # one more, since real-time tests mostly wait


def call(program: str, *arguments: str, cwd: Path = ROOT) -> int:
    path = os.pathsep.join([str(SCRIPTS), os.environ.get("PATH", "")])
    variables = {**os.environ, "PATH": path}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # or every test process compiles its imports
    command = [str(SCRIPTS / program), *arguments]
    with subprocess.Popen(command, cwd=cwd, env=variables) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # the program has had the Ctrl-C too: let it stop in order
                continue


def install(extra: str = "") -> None:
    """Does nothing if this extra is installed and the requirements have not changed since."""
    requirements = b"".join(
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")
    )
    digest = hashlib.sha256(requirements + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {ENVIRONMENT}. This happens once.", file=sys.stderr, flush=True)
    if not (shutil.which("pip", path=SCRIPTS) and any(ENVIRONMENT.glob("installed-*"))):
        make_environment()
    # The extras are large and little of them is imported, so they are compiled on first use.
    target = ["--no-compile", "-e", f".[{extra}]"] if extra else ["-e", "."]
    versions, remedy = ["-c", "constraints.txt"], "then run this again"
    if environment_version() > NEWEST_PYTHON:
        newest = "{}.{}".format(*NEWEST_PYTHON)
        print(
            f"The tested versions have wheels only for Python 3.11 to {newest}. "
            "Trying the newest ones, which are untested.",
            file=sys.stderr,
        )
        # Compiling scipy or ezc3d would take long and then fail. This one is pure Python.
        versions = ["--only-binary=:all:", "--no-binary=antlr4-python3-runtime"]
        remedy = f"or install Python {newest} beside this one, then run this again"
    if call("python", "-m", "pip", "install", "-q", *versions, *target):
        sys.exit(f"The installation failed: see pip's message above, {remedy}.")
    stamp.write_text(digest)


def make_environment() -> None:
    """With an older Python if this one is too new and there is one. It replaces a failed try."""
    python = [sys.executable]
    if sys.version_info[:2] > NEWEST_PYTHON:
        python = older_python() or python
    is_too_new = environment_version() > NEWEST_PYTHON
    if shutil.which("pip", path=SCRIPTS) and not is_too_new:
        return
    command = [*python, "-m", "venv", *["--clear"] * is_too_new, str(ENVIRONMENT)]
    if subprocess.run(command, check=False).returncode:
        sys.exit("This Python cannot make environments. On Debian, install python3-venv.")


def older_python() -> list[str] | None:
    for minor in range(NEWEST_PYTHON[1], 10, -1):
        for command in (["py", f"-3.{minor}"], [f"python3.{minor}"]):
            if shutil.which(command[0]):
                tried = subprocess.run([*command, "-c", ""], capture_output=True, check=False)
                if tried.returncode == 0:
                    return command
    return None


def environment_version() -> tuple[int, ...]:
    settings = ENVIRONMENT / "pyvenv.cfg"
    text = settings.read_text(errors="replace") if settings.exists() else ""
    found = re.search(r"^version\w* = (\d+)\.(\d+)", text, re.MULTILINE)
    return tuple(map(int, found.groups())) if found else ()


def install_system_tools() -> None:
    """The console's tests need Chromium, and the firmware's compilers for this PC and an AVR."""
    missing = []
    if not any(map(shutil.which, BROWSERS)):
        missing.append("chromium")
    if not any(map(shutil.which, ("cc", "gcc", "clang"))):
        missing += ["gcc", "g++", "libc6-dev"]
    if not all(Path(name).exists() for name in AVR_FILES):
        missing += AVR_PACKAGES
    if missing and sys.platform == "linux" and shutil.which("apt-get") and os.geteuid() == 0:
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        for words in (["update"], ["install", "-y", "--no-install-recommends", *missing]):
            subprocess.run(
                ["apt-get", "-qq", *words], env=quiet, stdout=subprocess.DEVNULL, check=False
            )


def test(arguments: list[str]) -> int:
    with ThreadPoolExecutor() as background:
        tools = background.submit(install_system_tools)
        install("test")
        tools.result()
    if not any(map(shutil.which, BROWSERS)):
        call("python", "-m", "playwright", "install", "chromium")
    checks = (
        ("ruff", "check", "."),
        ("ruff", "format", "--check", "."),
        ("mypy",),
        ("lint-imports",),
        ("pytest", "-q", "-n", str(TEST_WORKERS), "--dist=worksteal", *arguments),
    )
    failed = [" ".join(check[:2]) for check in checks if call(*check)]
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


def mutate(names: list[str]) -> int:
    install("mutate")
    shutil.rmtree(ROOT / "build" / "mutants", ignore_errors=True)  # old verdicts outlive new tests
    return call("mutmut", "run", *names) or call("mutmut", "results")


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what checks it)
        sys.exit(f"hilo needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    command = words[0] if words else ""
    if command == "test":
        return test(words[1:])
    if command == "mutate":
        return mutate(words[1:])
    if command == "demo":
        install()
        return call("hilo", *words, cwd=Path.cwd())
    if command == "install":
        install()
        activate = SCRIPTS / "activate"
        print("To use `hilo`, run:", activate if os.name == "nt" else f". {activate}")
        return 0
    print(__doc__, file=sys.stderr)
    return 0 if command in ("-h", "--help") else 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
