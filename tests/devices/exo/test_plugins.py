"""The documented plug-in, installed as pip would install it."""

import re
import sys
import tomllib
from pathlib import Path
from unittest.mock import Mock

import pytest

from devices.exo.drivers import open_link
from devices.exo.settings import ExoskeletonSettings
from hilo.errors import DeviceError, InputError
from hilo.exoskeleton import Applied, LinkReady
from tests.devices.exo.test_declared import HIP
from tests.devices.exo.walk import ASSISTED, MASS_KG

PAGE = (Path(__file__).parents[3] / "docs" / "exoskeletons.md").read_text(encoding="utf-8")
SETTINGS = ExoskeletonSettings(driver="my_exo", port="COM9", options={"gain": 2})


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def install(folder, package, drivers):
    info = folder / f"{package}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [f"{name} = {target}" for name, target in drivers.items()]
    (info / "entry_points.txt").write_text("\n".join(["[hilo.drivers]", *lines]))


@pytest.fixture
def sdk(tmp_path, monkeypatch):
    (tmp_path / "my_exo.py").write_text(block("python"))
    install(
        tmp_path, "mine", tomllib.loads(block("toml"))["project"]["entry-points"]["hilo.drivers"]
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "vendor_sdk", sdk := Mock())
    sdk.connect.return_value.ping.return_value = True
    yield sdk
    sys.modules.pop("my_exo", None)


def test_the_documented_driver_is_found_by_name_and_driven(sdk):
    link, boots = open_link(SETTINGS, MASS_KG), sdk.connect.return_value
    sdk.connect.assert_called_once_with("COM9", gain=2)
    assert link.poll(0.0) == [LinkReady()]
    link.apply(ASSISTED, 0.0)
    assert link.poll(0.01) == [Applied(ASSISTED)]
    assert boots.set_curve.call_args.args[1:] == pytest.approx((37.8, 26.7, 52.9, 62.7))
    link.apply(ASSISTED, 0.02)
    link.stop(0.02)
    assert link.poll(0.03) == []
    link.close()
    assert [call[0] for call in boots.method_calls[-2:]] == ["ramp_to_zero", "disconnect"]


def test_a_driver_that_raises_is_stopped_and_no_longer_polled(sdk):
    link, boots = open_link(SETTINGS, MASS_KG), sdk.connect.return_value
    link.poll(0.0)
    boots.reset_mock()
    boots.set_curve.side_effect = RuntimeError("overheated")
    for _ in range(2):
        link.apply(ASSISTED, 0.0)
        (fault,) = link.poll(0.01)
        assert "overheated" in fault.reason
    assert [call[0] for call in boots.method_calls] == ["set_curve", "ramp_to_zero"]


def test_a_driver_that_cannot_start_is_named(sdk):
    sdk.connect.side_effect = OSError("no boots")
    with pytest.raises(DeviceError, match=r"my_exo.*no boots"):
        open_link(SETTINGS, MASS_KG)


@pytest.mark.parametrize("name", ["my_exoo", "my_exo:MyExo"])
def test_only_an_installed_name_is_loaded(sdk, name):
    with pytest.raises(InputError, match="hilo, openexo, my_exo"):
        open_link(ExoskeletonSettings(driver=name), MASS_KG)
    assert "my_exo" not in sys.modules


def test_two_packages_may_not_share_a_name(sdk, tmp_path):
    install(tmp_path, "other", {"my_exo": "other:Driver"})
    with pytest.raises(InputError, match="both"):
        open_link(SETTINGS, MASS_KG)


def test_an_object_that_is_no_driver_is_refused(sdk, tmp_path):
    install(tmp_path, "other", {"half": "builtins:slice"})
    with pytest.raises(InputError, match="lacks apply"):
        open_link(ExoskeletonSettings(driver="half"), MASS_KG)


def test_a_driver_serves_a_declared_controller_only_by_asking_for_it(sdk, tmp_path):
    with pytest.raises(InputError, match="only the ankle profile"):
        open_link(SETTINGS, MASS_KG, controller=HIP)
    sdk.connect.assert_not_called()
    install(tmp_path, "other", {"hip": "vendor_sdk:driver"})
    sdk.driver = lambda settings, mass_kg, controller: sdk.opened(controller)
    link = open_link(ExoskeletonSettings(driver="hip"), MASS_KG, controller=HIP)
    link.apply(HIP.generic, 0.0)
    sdk.opened.assert_called_once_with(HIP)
    sdk.opened.return_value.apply.assert_called_once_with(HIP.generic, 0.0)
