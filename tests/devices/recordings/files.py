"""Writes the made-up walk as other software would."""

import struct

import numpy as np

from devices.files.xdf.chunks import MAGIC, Tag, pack_chunk, pack_length, sample_type


def write_table(path, header, *columns, separator=",", above=""):
    rows = np.column_stack(columns)
    body = "\n".join(separator.join(f"{value:.10g}" for value in row) for row in rows)
    heading = separator.join(header) + "\n" if header else ""
    path.write_text(f"{above}{heading}{body}\n".replace("nan", ""), encoding="utf-8")
    return path


def write_c3d(path, labels, units, values, rate_hz, platforms=0, kind=2):
    import ezc3d

    file = ezc3d.c3d()
    per_frame = round(rate_hz / 100)
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["heel"]
    file["data"]["points"] = np.ones((4, 1, len(values) // per_frame))
    file["parameters"]["ANALOG"]["RATE"]["value"] = [rate_hz]
    file["parameters"]["ANALOG"]["LABELS"]["value"] = labels
    file.add_parameter("ANALOG", "UNITS", units)
    file["data"]["analogs"] = values.T[None]
    if platforms:
        corners = np.array([[500.0, 0, 0, 500], [900, 900, 0, 0], [0, 0, 0, 0]])
        count = 12 if kind == 6 else 6
        described = {
            "USED": platforms,
            "TYPE": [kind] * platforms,
            "CHANNEL": np.arange(1, count * platforms + 1).reshape(platforms, count).T,
            "CORNERS": np.stack([corners] * platforms, axis=2),
            "ORIGIN": np.zeros((3, platforms)),
        }
        for name, value in described.items():
            file["parameters"]["FORCE_PLATFORM"][name]["value"] = np.array(value, ndmin=1)
    file.add_event([0, 2.5], "General", "fast")
    file.write(str(path))
    return path


def write_xdf(path, streams, markers=()):
    """`streams` holds (layout, chunk, clock offset); `markers` holds (time, text)."""
    parts = [MAGIC, pack_chunk(Tag.FILE_HEADER, b"<info><version>1.0</version></info>")]
    for number, (layout, chunk, offset_s) in enumerate(streams, start=1):
        key, count = struct.pack("<I", number), len(layout.labels)
        channels = "".join(
            f"<channel><label>{label}</label><unit>{unit}</unit></channel>"
            for label, unit in zip(layout.labels, layout.units, strict=True)
        )
        samples = np.empty(len(chunk.times_s), sample_type("float32", count))
        samples["stamp_size"], samples["values"] = 8, chunk.values
        samples["time_s"] = chunk.times_s - offset_s
        header = _header(layout.name, count, layout.rate_hz, "float32", channels)
        parts.append(pack_chunk(Tag.STREAM_HEADER, key, header))
        parts.append(pack_chunk(Tag.CLOCK_OFFSET, key, struct.pack("<2d", -offset_s, offset_s)))
        for block in np.array_split(samples, 4):
            parts.append(pack_chunk(Tag.SAMPLES, key, pack_length(len(block)), block.tobytes()))
    if markers:
        key = struct.pack("<I", 99)
        parts.append(pack_chunk(Tag.STREAM_HEADER, key, _header("notes", 1, 0, "string", "")))
        for time_s, text in markers:
            sample = struct.pack("<Bd", 8, time_s) + pack_length(len(text)) + text.encode()
            parts.append(pack_chunk(Tag.SAMPLES, key, pack_length(1), sample))
    path.write_bytes(b"".join(parts))
    return path


def _header(name, count, rate_hz, value_format, channels):
    return (
        f"<info><name>{name}</name><type>Gait</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{value_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    ).encode()
