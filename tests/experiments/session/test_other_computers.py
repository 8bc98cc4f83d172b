"""A session recorded on one processor replays and resumes on another.

OpenBLAS picks its kernel as it loads, so each computer is a process. HILO_SEEDS=50 tries more
seeds, and HILO_LIBRARIES names a folder with another numpy and scipy, for a further computer.
"""

import json
import os
import platform
import subprocess
import sys

import pytest

SEEDS = int(os.environ.get("HILO_SEEDS", "2"))
COMPUTER = """
import contextlib, io, json, shutil, sys
import numpy, threadpoolctl
from experiments.cli import main

def hilo(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main([*words, "--json"])
    return json.loads(out.getvalue())

name, results = sys.argv[1], []
for seed in range(int(sys.argv[2])):
    if name == "first":
        results.append(hilo(
            "demo", "--out", str(seed), f"seed={seed}", "transport=direct", "sensors=insoles",
            "report=false", "protocol.generations=4", "protocol.condition_s=13",
            "protocol.baseline_s=15", "protocol.familiarisation_s=8", f"demo.mask={seed % 2 == 1}",
            "search.per_leg=[rise_time_pct]" if seed % 3 == 1 else "search.sampling=orthogonal",
            "demo.script=[{at_s:170,action:uncomfortable},{at_s:400,action:stop}]",
        )["status"])
    else:
        copy = shutil.copytree(str(seed), f"{seed}-{name}")
        status = hilo("demo", "--resume", copy)["status"]
        replayed = hilo("replay", copy)
        results.append([status, replayed["difference"], replayed["parts"][0]["from_journal"]])
kernels = {each.get("architecture") for each in threadpoolctl.threadpool_info()} - {None}
print(json.dumps([sorted(kernels), numpy.__version__, results]))
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86-64 CPU")
def test_another_processor_resumes_and_replays_identically(tmp_path, pytestconfig):
    def computer(name, kernel, *libraries):
        path = os.pathsep.join([*libraries, str(pytestconfig.rootpath)])
        variables = os.environ | {"OPENBLAS_CORETYPE": kernel, "PYTHONPATH": path}
        command = [sys.executable, "-c", COMPUTER, name, str(SEEDS)]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        kernels, numpy_version, results = json.loads(done.stdout)
        print(name, kernels, numpy_version)
        if kernels != [kernel]:
            pytest.skip(f"this numpy and processor do not offer OpenBLAS's {kernel} kernel")
        return results

    assert computer("first", "Haswell") == ["stopped"] * SEEDS
    others = [("second", "Nehalem"), ("third", "Sandybridge")]
    if libraries := os.environ.get("HILO_LIBRARIES"):
        others.append(("fourth", "Haswell", libraries))
    for other in others:
        assert computer(*other) == [["completed", None, []]] * SEEDS
