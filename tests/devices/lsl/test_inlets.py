import runpy
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pylsl
import pytest

from devices.exo.endpoint import SerialEndpoint
from devices.exo.line import VirtualLine
from devices.exo.settings import ExoskeletonSettings
from devices.exo.virtual import VirtualExoskeleton
from devices.lsl.discovery import list_streams
from devices.lsl.library import clock_s
from devices.lsl.settings import LslSettings
from devices.rigs import open_lab_rig
from hilo.channels import VERTICAL_FORCES, StreamKind
from hilo.controller import Controller, Parameter
from hilo.errors import DeviceError, InputError
from hilo.exoskeleton import LinkReady
from hilo.streams import Chunk, StreamSettings, StreamsSettings
from tests.devices.lsl.conftest import eventually

EXAMPLE = Path(__file__).parents[3] / "docs/examples/sdk_bridge.py"


def heard(outlet, inlet, value, channels=2):
    outlet.push(Chunk(np.array([5.0]), np.full((1, channels), value)))
    chunk = inlet.pull()
    return chunk is not None and chunk.values[-1, 0] == value


def test_samples_keep_their_type_and_their_gaps(network):
    outlet = network.outlet(dtype="int16")
    inlet = network.inlet()
    assert inlet.layout == network.layout(dtype="int16")
    assert inlet.pull() is None

    times_s = np.array([0.0, 0.01, 0.02, 7.0, 6.5, 6.5])
    values = np.arange(12, dtype=np.int16).reshape(6, 2)
    outlet.push(Chunk(times_s, values))
    chunk = inlet.pull(6, 30)
    assert chunk.values.dtype == np.int16
    assert np.array_equal(chunk.values, values)
    assert np.diff(chunk.times_s) == pytest.approx(np.diff(times_s), abs=1e-9)
    assert chunk.times_s[0] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize(
    ("dtype", "rate_hz", "value"),
    [("int64", 0, -(2**62) - 1), ("int8", 0.02, -3), ("float64", 1e-5, -0.1)],
)
def test_a_cost_of_any_type_and_pace_arrives_exactly(network, dtype, rate_hz, value):
    outlet = network.outlet(labels=[""], rate_hz=rate_hz, dtype=dtype)
    inlet = network.inlet()
    assert inlet.layout == network.layout([""], rate_hz, dtype)
    outlet.push(Chunk(np.arange(1.0, 21.0), np.full((20, 1), value, dtype)))
    time.sleep(0.3)  # the burst waits in liblsl's buffer, which it sizes by the nominal rate
    chunk = inlet.pull(20, 10)
    assert (chunk.values.dtype, chunk.values.tolist()) == (dtype, [[value]] * 20)


def test_the_clock_offset_is_added(network, monkeypatch):
    monkeypatch.setattr(pylsl.StreamInlet, "time_correction", lambda *_: 100.0)
    outlet = network.outlet()
    inlet = network.inlet()
    outlet.push(Chunk(np.array([5.0]), np.zeros((1, 2))))
    assert inlet.pull(1, 30).times_s.tolist() == [105.0]


def test_namesakes_are_listed_and_a_source_id_tells_them_apart(network):
    network.outlet("one")
    second = network.outlet("two")
    with pytest.raises(DeviceError, match=r"2 LSL streams match.*'one'.*'two'.*source_id"):
        network.inlet()
    inlet = network.inlet(source_id="two")
    eventually(lambda: heard(second, inlet, 2.0))


def test_a_misspelt_name_is_answered_with_what_is_there(network):
    network.outlet()
    with pytest.raises(DeviceError, match=f"Present: '{network.name}'"):
        network.inlet(timeout_s=2, name=f"{network.name}x")


def test_the_wrong_channel_count_is_refused(network):
    network.outlet()
    with pytest.raises(InputError, match=r"has 2 channels.*channel_count is 3"):
        network.inlet(channel_count=3)


def test_a_restart_is_followed_unless_the_layout_changed(network):
    first = network.outlet("one")
    inlet = network.inlet()
    eventually(lambda: heard(first, inlet, 1.0))
    first.close()

    swapped = network.outlet("two", labels=("b", "a"))
    eventually(lambda: inlet.pull() is None and swapped.wait_for_consumer(0.05))
    assert not heard(swapped, inlet, 2.0)
    assert inlet.source.source_id == "one"
    swapped.close()

    restarted = network.outlet("three")
    eventually(lambda: heard(restarted, inlet, 3.0))
    assert inlet.source.source_id == "three"


def test_listing_reads_vendors_descriptions(network):
    def publish(suffix, nodes):
        info = pylsl.StreamInfo(network.name + suffix, "EMG", 2, 32, "double64", suffix)
        channels = info.desc().append_child("channels")
        for node, key, label, unit in nodes:
            channels.append_child(node).append_child_value(key, label).append_child_value(
                "unit", unit
            )
        return pylsl.StreamOutlet(info)

    outlets = [
        publish("a", [("Ch1", "label", "heel", "?"), ("Ch2", "name", " toe", "µV")]),
        publish("b", [("channel", "label", "only one of two", "V")]),
    ]
    present = [s for s in list_streams(LslSettings()) if s.source.name.startswith(network.name)]
    assert [(s.layout.labels, s.layout.units) for s in present] == [
        (("heel", "toe"), ("", "µV")),
        (("", ""), ("", "")),
    ]
    assert {(s.content_type, s.layout.dtype) for s in present} == {("EMG", "float64")}
    del outlets


def test_the_lab_rig_reads_the_example_bridge_and_reaches_the_exoskeleton(network):
    done = threading.Event()

    def sdk_blocks():
        while not done.is_set():
            time.sleep(0.02)
            yield [[300.0, 400.0]] * 20

    def serve(endpoint):
        while not done.wait(0.005):
            endpoint.advance(clock_s())

    streams = StreamsSettings(plates=StreamSettings(name=network.name))
    hip = Controller({"scale": Parameter(low=0, high=1, start=0.1, max_step=0.1, effort=True)})
    with (
        closing(SerialEndpoint(VirtualLine(VirtualExoskeleton()))) as endpoint,
        ThreadPoolExecutor() as pool,
    ):
        pool.submit(runpy.run_path(str(EXAMPLE))["bridge"], sdk_blocks(), network.name)
        pool.submit(serve, endpoint)
        exoskeleton = ExoskeletonSettings(port=endpoint.port, reply_timeout_s=10)
        open_rig = partial(open_lab_rig, streams, exoskeleton, 70, LslSettings(loopback=True))
        try:
            with pytest.raises(InputError, match="exoskeleton was refused"):
                open_rig(controller=hip)
            with closing(open_rig()) as rig:
                assert eventually(lambda: rig.link.poll(rig.now_s())) == [LinkReady()]
                chunk = eventually(rig.pull)[StreamKind.PLATES]
                assert chunk.times_s[0] == pytest.approx(rig.now_s(), abs=30)
        finally:
            done.set()
    layout = rig.layouts[StreamKind.PLATES]
    assert (set(layout.labels), layout.units) == (set(VERTICAL_FORCES), ("N", "N"))
    assert chunk.values[0].tolist() == [300, 400]
