"""What models read (a walk) and what they learn from (trials: walks with calorimetry)."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.settings import Inputs
from hilo.arrays import Floats
from hilo.channels import VERTICAL_FORCES, is_emg
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.strides import Segmentation, Stride

SIMULATED = "simulation: the virtual lab"  # the source of data that no person walked
_INPUTS: dict[Inputs, Callable[[str], bool]] = {
    "all": lambda role: True,
    "forces": lambda role: role.startswith("force_"),
    "emg": is_emg,
    "vertical_emg": lambda role: role in VERTICAL_FORCES or is_emg(role),
    "vertical": lambda role: role in VERTICAL_FORCES,
}


@dataclass(frozen=True, slots=True)
class Walk:
    """Consecutive strides or windows. It holds no label, so no model can read one."""

    bins: Floats  # (strides, channels, bins)
    durations_s: Floats  # (strides,)
    participant: Participant = field(default_factory=Participant)
    baseline: Floats | None = None  # (channels, bins): the mean stride of the baseline walk

    @classmethod
    def of(
        cls,
        strides: Sequence[Stride],
        channels: Sequence[str],
        participant: Participant,
        baseline: Stride | None = None,
    ) -> "Walk":
        bins = np.stack([stride.select(channels) for stride in strides])
        durations_s = np.array([stride.duration_s for stride in strides])
        return cls(bins, durations_s, participant, baseline.select(channels) if baseline else None)

    def select(self, rows: Sequence[int]) -> "Walk":
        baseline = None if self.baseline is None else self.baseline[list(rows)]
        return replace(self, bins=self.bins[:, list(rows)], baseline=baseline)


@dataclass(frozen=True, slots=True)
class MeasuredTrial:
    """One person in one condition."""

    subject: str
    condition: str
    walk: Walk
    watts: Floats  # (strides,): gross, by calorimetry
    activity: str = "walk"
    is_baseline: bool = False  # `walk.baseline` is the mean stride of this trial

    @property
    def mean_w(self) -> float:
        return float(self.watts.mean())


@dataclass(frozen=True)
class Dataset:
    name: str
    source: str  # whom to credit; it goes into the card of every model fitted to it
    channels: tuple[str, ...]
    trials: tuple[MeasuredTrial, ...]
    segmentation: Segmentation = Segmentation.HEEL_STRIKE
    preprocessing: Mapping[str, float | str] = field(default_factory=dict)
    mean_mass_kg: float | None = None  # for RMSE in W/kg, where no trial states a mass
    notes: tuple[str, ...] = ()  # what a reader of the results must know

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(trial.subject for trial in self.trials))

    @property
    def bins(self) -> Floats:
        """Every stride: (strides, channels, bins)."""
        return np.concatenate([trial.walk.bins for trial in self.trials])

    @property
    def watts(self) -> Floats:
        return np.concatenate([trial.watts for trial in self.trials])

    def where(self, keep: Callable[[MeasuredTrial], bool]) -> "Dataset":
        return replace(self, trials=tuple(filter(keep, self.trials)))

    def without(self, subject: str) -> "Dataset":
        return self.where(lambda trial: trial.subject != subject)

    def with_channels(self, channels: Sequence[str]) -> "Dataset":
        if missing := [role for role in channels if role not in self.channels]:
            raise InputError(
                f"{self.name} has no {', '.join(missing)}. It holds {', '.join(self.channels)}. "
                "Use data with those channels, or a model that does without them."
            )
        if tuple(channels) == self.channels:
            return self
        rows = [self.channels.index(role) for role in channels]
        trials = tuple(replace(trial, walk=trial.walk.select(rows)) for trial in self.trials)
        return replace(self, channels=tuple(channels), trials=trials)

    def with_inputs(self, inputs: Inputs) -> "Dataset":
        channels = [role for role in self.channels if _INPUTS[inputs](role)]
        if not channels:
            raise InputError(f"inputs={inputs}: {self.name} has no such channel. Use inputs=all.")
        return self.with_channels(channels)

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for trial in self.trials:
            digest.update(np.ascontiguousarray(trial.walk.bins, "<f8").tobytes())
            digest.update(np.ascontiguousarray(trial.watts, "<f8").tobytes())
        return digest.hexdigest()
