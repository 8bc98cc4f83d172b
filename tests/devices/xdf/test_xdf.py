import io

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from devices.files.xdf.reader import XdfReader
from devices.files.xdf.writer import XdfWriter
from hilo.channels import StreamKind
from hilo.streams import Chunk, StreamLayout

PLATES = StreamKind.PLATES


def layouts(dtype="float32"):
    return {PLATES: StreamLayout("<Plates & co>\x01", 100.0, ("Fz1", "Fz₂"), ("N", ""), dtype)}


def written(sizes, dtype="float32"):
    rng, file = np.random.default_rng(0), io.BytesIO()
    whole = Chunk(np.arange(sum(sizes)) / 100, rng.uniform(-99, 99, (sum(sizes), 2)).astype(dtype))
    writer, ends, start = XdfWriter(file.write, layouts(dtype)), [], 0
    for size in sizes:
        rows = slice(start, start := start + size)
        writer.add({PLATES: Chunk(whole.times_s[rows], whole.values[rows])})
        writer.flush(start / 100, [f"condition {start}"])
        ends.append(file.tell())
    writer.finish(start / 100)
    return file.getvalue(), whole, ends


@pytest.mark.parametrize("dtype", ["float32", "float64", "int16", "int32"])
def test_pyxdf_reads_back_every_sample_label_and_marker(tmp_path, dtype):
    content, whole, _ = written([30, 1, 19], dtype)
    (tmp_path / "s.xdf").write_bytes(content)
    (plates, markers), _ = pyxdf.load_xdf(tmp_path / "s.xdf", dejitter_timestamps=False)
    assert np.array_equal(plates["time_series"], whole.values)
    assert np.array_equal(plates["time_stamps"], whole.times_s)
    assert plates["info"]["name"] == ["<Plates & co>"]
    assert plates["info"]["desc"][0]["channels"][0]["channel"][1]["label"] == ["Fz₂"]
    assert markers["time_series"] == [["condition 30"], ["condition 31"], ["condition 50"]]


@given(st.lists(st.integers(0, 40), min_size=1, max_size=8), st.lists(st.integers(0, 320)))
def test_samples_come_back_exactly_however_they_are_written_and_asked_for(sizes, counts):
    content, whole, _ = written(sizes)
    reader, start = XdfReader(io.BytesIO(content), layouts()), 0
    for count in sorted({count for count in counts if 0 < count <= sum(sizes)}):
        chunk = reader.take({PLATES: count})[PLATES]
        assert np.array_equal(chunk.values, whole.values[start:count])
        assert np.array_equal(chunk.times_s, whole.times_s[start:count])
        start = count
    assert reader.take({PLATES: sum(sizes) + 1}) is None


@pytest.mark.parametrize("padding", [b"", bytes(7)], ids=["cut", "zero-filled"])
def test_a_file_cut_at_any_byte_gives_its_whole_chunks_and_nothing_wrong(padding):
    content, whole, ends = written([3, 3, 3])
    for size in ends if padding else range(len(content)):
        reader, loaded = XdfReader(io.BytesIO(content[:size] + padding), layouts()), 0
        while chunks := reader.take({PLATES: loaded + 3}):
            assert np.array_equal(chunks[PLATES].values, whole.values[loaded : loaded + 3])
            loaded += 3
        assert loaded >= 3 * sum(end <= size for end in ends)
