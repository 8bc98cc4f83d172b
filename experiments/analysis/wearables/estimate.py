"""`hilo estimate` for phones, IMUs and watches."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

from devices.files.phone.files import (
    ImuRecording,
    is_imu_recording,
    is_xdf,
    open_recordings,
    read_imu_stream,
)
from devices.files.settings import Hints
from estimators.catalog import find_model
from estimators.model import Model
from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.recordings.inspection import rejection_lines
from experiments.analysis.recordings.outputs import output_folder
from experiments.analysis.wearables.metering import WearableMeter
from experiments.analysis.wearables.summaries import (
    PERIOD_COLUMNS,
    period_lines,
    period_rows,
    plot_energy,
    totals,
)
from experiments.outcome import Outcome, printable
from experiments.tables import write_csv
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.motion.energy import Body
from hilo.settings import Participant
from hilo.signals.units import DAY_S, HOUR_S
from hilo.strides import Segmentation

_FILES = ("strides.csv", "hours.csv", "days.csv", "estimate.png", "estimate.svg")
_STRIDE_COLUMNS = (
    *("stride", "start_s", "end_s", "duration_s", "watts", "cumulative_kj"),
    *("rejected", "unfamiliar"),
)
_MAX_LISTED_HOURS = 26


def is_wearable(paths: Sequence[Path], config: RecordingConfig) -> bool:
    """Whether the estimator, or failing that the files, call for wearable sensors."""
    settings = config.chosen_estimator
    if config.sensors is not None:
        return config.sensors is SensorSet.IMU
    if settings.model is None and settings.name == "default":
        return bool(config.phone.columns) or any(map(is_imu_recording, paths))
    try:
        return find_model(settings, SensorSet.IMU).segmentation is not Segmentation.HEEL_STRIKE
    except InputError:
        return any(map(is_imu_recording, paths))


def estimate_wearable(paths: Sequence[Path], config: RecordingConfig, out: Path | None) -> Outcome:
    folder = output_folder(out, f"estimate-{paths[0].stem}", _FILES)
    model = _model(config)
    with ExitStack() as stack:
        recordings = _open(paths, config, stack, _missing_details(model, config.participant))
        meter = WearableMeter(model, config.participant, config.phone.start)
        rows = _stride_rows(meter, recordings)
        first = next(rows, None)  # so that a file that cannot be read leaves no folder behind
        if first is None and not meter.ledger.total().covered_s:
            raise InputError(
                f"{recordings[0].name} has no stretch that is long enough and that all its sensors "
                "cover. Check that their times are on one clock, and record for longer."
            )
        write_csv(folder / "strides.csv", _STRIDE_COLUMNS, chain([first] if first else [], rows))
    total = meter.ledger.total()
    if meter.rejections and not total.strides:
        raise InputError(
            f"every stride of {recordings[0].name} was rejected, most because "
            f"{meter.rejections.most_common(1)[0][0]}. See {folder / 'strides.csv'}."
        )
    hours, days = period_rows(meter, HOUR_S), period_rows(meter, DAY_S)
    write_csv(folder / "hours.csv", PERIOD_COLUMNS, hours)
    write_csv(folder / "days.csv", PERIOD_COLUMNS, days)
    plot_energy(folder / "estimate", meter)
    data = totals(total) | {
        "active_mean_w": total.estimated_mean_w,
        "resting_w": meter.resting_w,
        "rejected_strides": meter.rejections.total(),
        "rejections": dict(meter.rejections.most_common()),
        "unfamiliar_strides": meter.doubts.total(),
        "estimator": model.name,
        "hours": hours,
        "days": days,
        "notes": _notes(meter, recordings),
        "out": str(folder),
    }
    return Outcome(data, printable(_text(data)))


def _model(config: RecordingConfig) -> Model:
    if config.estimator.calibration_w is not None:
        raise InputError(
            "estimator.calibration_w is the cost of a session's baseline walk, and a wearable "
            "recording has none. Unset it."
        )
    model = find_model(config.chosen_estimator, SensorSet.IMU)
    if model.segmentation is Segmentation.HEEL_STRIKE:
        raise InputError(
            f"the {model.name} estimator reads forces or EMG, not an IMU. Use estimator=pocket."
        )
    return model


def _missing_details(model: Model, participant: Participant) -> list[str]:
    """What the model needs to know of the wearer, and what the resting rate does."""
    checks: list[Callable[[Participant], object]] = [model.check_participant]
    if model.segmentation is not Segmentation.WINDOW:
        checks.append(Body.of)
    missing = []
    for check in checks:
        try:
            check(participant)
        except InputError as error:
            missing.append(str(error))
    return missing


def _open(
    paths: Sequence[Path], config: RecordingConfig, stack: ExitStack, missing: list[str]
) -> list[ImuRecording]:
    """Refuses once, with what the files lack and whatever else is `missing`."""
    files = [path for path in paths if not is_xdf(path)]
    try:
        recordings = [read_imu_stream(path, config.streams.imu) for path in paths if is_xdf(path)]
        if files:
            hints = Hints(config.phone, config.recording)
            recordings += stack.enter_context(open_recordings(files, hints))
    except InputError as error:
        missing = [str(error), *missing]
    if missing:
        raise InputError(" Also, ".join(missing))
    return recordings


def _stride_rows(
    meter: WearableMeter, recordings: Sequence[ImuRecording]
) -> Iterator[dict[str, Any]]:
    for number, (stride, estimate) in enumerate(meter.run(recordings), start=1):
        yield {
            "stride": number,
            "start_s": round(stride.start_s - meter.start_s, 4),
            "end_s": round(stride.end_s - meter.start_s, 4),
            "duration_s": round(stride.duration_s, 4),
            "watts": estimate and round(estimate.watts, 2),
            "cumulative_kj": round(meter.ledger.energy_j / 1000, 3),
            "rejected": stride.rejected,
            "unfamiliar": estimate and estimate.unfamiliar,
        }


def _notes(meter: WearableMeter, recordings: Sequence[ImuRecording]) -> list[str]:
    notes = Counter(note for recording in recordings for note in recording.notes)
    total = meter.ledger.total()
    if meter.doubts.total() > total.strides / 4:
        reason = meter.doubts.most_common(1)[0][0]
        notes[f"{meter.doubts.total()} estimates are doubtful, most because {reason}"] = 1
    if (unknown_s := meter.end_s - meter.start_s - total.covered_s) > 1:
        notes[f"{unknown_s:.0f} s of gaps or unusable samples are left out of every total"] = 1
    if len(recordings) > 1 and not meter.is_dated:
        notes["the recordings have no dates, so they are taken one after another"] = 1
    return list(notes)


def _text(data: dict[str, Any]) -> str:
    lines = [
        f"{data['mean_w']:.0f} W gross over {data['recorded_s'] / 60:.1f} min: "
        f"{data['energy_kj']:.0f} kJ ({data['energy_kcal']:.0f} kcal), "
        f"by the {data['estimator']} estimator"
    ]
    if data["resting_w"] is None:
        lines.append(f"{data['strides']} windows")
    else:
        moving = f" at {data['active_mean_w']:.0f} W" if data["strides"] else ""
        lines.append(
            f"{data['strides']} strides in {data['active_s'] / 60:.1f} min{moving}; "
            f"the time between them counts as standing, {data['resting_w']:.0f} W"
        )
    lines += rejection_lines(data["rejections"])
    if 1 < len(data["hours"]) <= _MAX_LISTED_HOURS:
        lines += period_lines(data["hours"])
    if len(data["days"]) > 1:
        lines += period_lines(data["days"])
    lines += [f"Note: {note}." for note in data["notes"]]
    return "\n".join([*lines, f"Wrote {', '.join(_FILES[:4])} to {data['out']}"])
