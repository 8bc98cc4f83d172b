"""Made-up walkers whose cost is known: it rises with push-off and with calf activity."""

from dataclasses import replace

import numpy as np

from estimators.data.dataset import Dataset, MeasuredTrial, Walk
from estimators.data.ranked import RankedConditions, centred, ranks_within
from estimators.families.gait_features import mirrored
from hilo.channels import BINS, EMG, FORCES, VERTICAL_FORCES
from hilo.profile import PARAMETERS
from hilo.settings import Participant
from hilo.strides import Context, Stride

CHANNELS = (*VERTICAL_FORCES, "emg_msol_right", "emg_msol_left")
_PHASE = (np.arange(BINS) + 0.5) / BINS


def _bump(centre, width):
    return np.exp(-((((_PHASE - centre + 0.5) % 1 - 0.5) / width) ** 2))


def waveforms(channels=CHANNELS, weight_n=700.0, effort=0.0):
    """Effort acts on the right leg alone."""

    def right_leg(effort):
        stance = _bump(0.15, 0.1) + (1 + effort) * _bump(0.45, 0.1)
        force = weight_n * stance / stance.mean() / 2
        muscle = 0.05 + 0.6 * (1 + 2 * effort) * _bump(0.45, 0.1)
        return np.array([muscle if role.startswith("emg") else force for role in channels])

    is_left = np.array([role.endswith("left") for role in channels])[:, None]
    return np.where(is_left, mirrored(right_leg(0)[None], channels)[0], right_leg(effort))


def dataset(people=4, conditions=5, strides=8, channels=CHANNELS, seed=0):
    rng = np.random.default_rng(seed)
    trials = []
    for person in range(people):
        weight_n, name = 600.0 + 70 * person, f"S{person + 1:02d}"
        own = []
        for number, effort in enumerate(
            [0, *rng.permutation(np.linspace(-0.2, 0.2, conditions - 1))]
        ):
            bins = waveforms(channels, weight_n, effort) * rng.lognormal(
                0, 0.02, (strides, len(channels), BINS)
            )
            watts = np.full(strides, 2.4 * weight_n**0.75 * np.exp(effort))
            walk = Walk(bins, np.full(strides, 1.1), Participant(id=name))
            own.append(MeasuredTrial(name, f"C{number + 1}", walk, watts, is_baseline=number == 0))
        baseline = own[0].walk.bins.mean(axis=0)
        trials += [replace(each, walk=replace(each.walk, baseline=baseline)) for each in own]
    return Dataset(
        "made up", "the tests", channels, tuple(trials), preprocessing={"force_lowpass_hz": 30.0}
    )


def stride(bins=None, channels=CHANNELS, **fields):
    return Stride(0.0, 1.1, channels, waveforms(channels) if bins is None else bins, **fields)


def context(channels=CHANNELS, **fields):
    return Context(Participant(), stride(channels=channels), **fields)


def write_published_layout(folder, people=3, conditions=4):
    """As the assisted set of Slade et al. 2019 is stored, signs included."""
    for trial in dataset(people, conditions, 4, FORCES + EMG).trials:
        place = folder / f"{trial.subject}{trial.condition}"
        place.mkdir(parents=True)
        bins = trial.walk.bins.copy()
        bins[:, [0, 2, 3, 5]] *= -1
        np.savetxt(place / "x.csv", bins.reshape(len(bins), -1), fmt="%.6g", delimiter=",")
        np.savetxt(place / "y.csv", trial.watts)
    return folder


def ankle(push=0.0):
    """Angle and velocity from the other foot's heel strike. More push-off is cheaper."""
    angle = (0.3 + push) * _bump(0.12, 0.08) - 0.15 * _bump(0.9, 0.15)
    return np.array([angle, (np.roll(angle, -1) - np.roll(angle, 1)) * BINS / 2.2])


def ranked(people=4, blocks=3, seed=0):
    """Blocks of 8. Torque adds push-off, and each 0.1 rad of that saves a tenth of the cost."""
    rng = np.random.default_rng(seed)
    block = np.repeat(np.arange(people * blocks), 8)
    parameters = rng.uniform([0.2, 40, 15, 5], [0.9, 55, 35, 10], (len(block), 4))
    push = 0.3 * parameters[:, 0] + rng.normal(0, 0.03, len(block))
    motion = np.array([ankle(each) for each in push]) + rng.normal(0, 0.005, (len(block), 2, BINS))
    log_cost = np.log(300) - push + rng.normal(0, 0.02, len(block))
    return RankedConditions(
        "made up",
        "the tests",
        np.array([f"P{number // blocks + 1}" for number in block]),
        block,
        ranks_within(log_cost, block),
        parameters,
        np.zeros(len(block), dtype=bool),
        centred(motion, block),
        log_cost,
    )


def write_ranked(path, data, unit="rad"):
    """As a lab would: blocks numbered afresh for each person, and whole waveforms."""
    units = {"angle": unit, "velocity": f"{unit}/s"}
    waves = [f"{name}_{n:02d} ({units[name]})" for name in units for n in range(BINS)]
    lines = [",".join(["person", "block", "cost_w", *PARAMETERS, *waves])]
    for row, person in enumerate(data.person):
        motion = (data.ankle[row] + ankle()).ravel() * (180 / np.pi if unit == "deg" else 1)
        block = data.block[row] - data.block[data.person == person].min() + 1
        numbers = [block, np.exp(data.log_cost[row]), *data.parameters[row], *motion]
        lines.append(",".join([person, *(f"{number:.7g}" for number in numbers)]))
    path.write_text("\n".join(lines) + "\n")
    return path
