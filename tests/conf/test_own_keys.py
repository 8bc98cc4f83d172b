"""`controller.parameters` is keyed by the lab's own names, which no default knows."""

import pytest

from conf.loader import load
from conf.yaml_file import ConfigError
from hilo.controller import ControllerSettings
from hilo.settings import Settings

HIP = """controller:
  parameters:
    scale: {low: 0, high: 0.3, start: 0.1, max_step: 5e-2, effort: yes}
    On: {low: 0, high: 75, start: 30, max_step: 10, unit: '%'}
    delay: {low: -5, high: 5, start: 0, max_step: 1}
"""


class Lab(Settings):
    controller: ControllerSettings = ControllerSettings()


def read(tmp_path, content, *overrides):
    (tmp_path / "lab.yaml").write_text(content)
    return load(Lab, overrides, tmp_path / "lab.yaml").controller


def test_names_keep_their_spelling_and_order_and_an_override_changes_one_value(tmp_path):
    controller = read(
        tmp_path,
        HIP,
        "controller.parameters.On.high=60",
        "controller.parameters.scale.unit=1e3",
        "controller.parameters.delay={unit: °/s, low: -4}",
        "controller.limits=[On + 2*delay <= 55, scale >= 0]",
    )
    scale, on, delay = controller.parameters.values()
    assert list(controller.parameters) == ["scale", "On", "delay"]
    assert (scale.max_step, scale.effort, scale.unit) == (0.05, True, "1e3")
    assert (on.high, on.start, delay.unit, delay.low, delay.high) == (60, 30, "°/s", -4, 5)
    assert controller.limits == ("On + 2*delay <= 55", "scale >= 0")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("high: 75", "max: 75", r"On\.max: there is no such setting\. Choose from low, high"),
        (", start: 0, max_step: 1}", "}", r"parameters\.delay: it lacks start, max_step\."),
        ("high: 0.3", "high: 0,3", r"scale: a comma splits a number before 3"),
        ("high: 75", "high:75", r"On: 'high:75' is read as one word"),
        ("{low: -5, high: 5, start: 0, max_step: 1}", "[-5, 5]", r"delay: .* pairs, from low"),
        ("{low: -5, high: 5, start: 0, max_step: 1}", "", r"delay: .* pairs, from low"),
        ("start: 30", "start: 80", r"parameters\.On: start \(80\) is outside"),
        ("delay:", "scale:", "line 5 repeats the key scale"),
        ("delay:", "hip.delay:", r"'hip\.delay' cannot name a parameter"),
        ("delay:", "null:", r"parameters: .*None.* cannot be a name"),
        ("'%'", "%", "line 4: .* quotes"),
    ],
    ids=range(11),
)
def test_a_slip_in_a_declaration_is_named_with_its_remedy(tmp_path, right, wrong, message):
    with pytest.raises(ConfigError, match=message):
        read(tmp_path, HIP.replace(right, wrong))


def test_a_misspelt_name_in_an_override_is_not_taken_for_half_a_new_parameter(tmp_path):
    with pytest.raises(ConfigError, match=r"dealy: it lacks low, start, max_step.*name"):
        read(tmp_path, HIP, "controller.parameters.dealy.high=4")
