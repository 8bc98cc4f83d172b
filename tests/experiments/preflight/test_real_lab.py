"""From `hilo init` to a passing check, over real LSL and a real serial port."""

import re
from pathlib import Path

import pytest
import yaml

from tests.experiments.session.test_processes import PATIENT, running, wait_for

GUIDE = Path(__file__).parents[3] / "docs/first-session.md"


def fill(values, answers):
    """Replace the marks, and nothing else."""
    for key, value in values.items():
        if value == "???":
            values[key] = answers[key]
        elif isinstance(value, dict):
            fill(value, answers.get(key, {}))


@pytest.fixture
def simulated(tmp_path):
    path = tmp_path / "simulated.yaml"
    with running("simulate", "--out", path) as simulate:
        wait_for(path.exists, simulate)
        yield yaml.safe_load(path.read_text())
        simulate.terminate()
        simulate.wait(60)


@pytest.mark.real_time
def test_the_guides_answers_lead_from_init_to_a_passing_check(hilo, tmp_path, simulated):
    assert len(hilo("init", "--json", "lsl.loopback=true").json["unknown"]) == 16
    check = ["check", "--config", "lab.yaml", "--seconds", 6, "participant.mass_kg=75", *PATIENT]
    refused = hilo(*check)
    assert (refused.code, "streams.emg.delay_s" in refused.err) == (2, True)

    lab = yaml.safe_load((tmp_path / "lab.yaml").read_text())
    answers = yaml.safe_load(re.search("```yaml\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)[1])
    fill(lab, answers | {"exoskeleton": simulated["exoskeleton"]})
    (tmp_path / "lab.yaml").write_text(yaml.safe_dump(lab))
    first = hilo(*check, "--json", "streams.imu.name=absent", "lsl.timeout_s=3").json["problems"]
    assert [each["code"] for each in first] == ["stream_missing", "force_sign", "force_sign"]

    signs = re.findall(r"streams\.plates\.signs\.\w+=-1", str(first))
    second = hilo(*check, *signs)
    assert (len(signs), second.code) == (4, 0), second.out
