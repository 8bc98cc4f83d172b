"""Publishes a vendor SDK's samples as an LSL stream. It needs pylsl and nothing of hilo.

Change the constants, and call `bridge` with the blocks that your SDK hands out:

    bridge(iter(treadmill.read_block, None))
"""

import time
from collections.abc import Iterable, Sequence

import pylsl

NAME = "Treadmill"
SOURCE_ID = "treadmill-1"  # the same at every start, and unlike any other stream's
RATE_HZ = 1000
UNIT = "N"
LABELS = ["force_vertical_left", "force_vertical_right"]  # role names need no channel map
LATENCY_S = 0.0  # from the instrument to this program, if the vendor states it


def bridge(blocks: Iterable[Sequence[Sequence[float]]], name: str = NAME) -> None:
    """Each block holds the samples since the last: a row a sample, a column a channel."""
    info = pylsl.StreamInfo(name, "Force", len(LABELS), RATE_HZ, "float32", SOURCE_ID)
    info.set_channel_labels(LABELS)
    info.set_channel_units(UNIT)
    outlet = pylsl.StreamOutlet(info)
    for block in blocks:
        # This stamps the block's last sample, and LSL counts back from it at the nominal rate.
        outlet.push_chunk(block, pylsl.local_clock() - LATENCY_S)
    time.sleep(0.5)  # an outlet destroyed in mid-send drops samples, and can crash liblsl
