"""The breaths of one export. Nothing else of the file is kept, so no name or date can leak."""

from dataclasses import dataclass
from typing import Any

from hilo.arrays import Floats
from hilo.observations import Breath


@dataclass(frozen=True)
class CartRecording:
    times_s: Floats  # on the cart's clock, in order
    watts: Floats
    vo2_ml_min: Floats | None  # None if the export gives power only
    vco2_ml_min: Floats | None
    columns: dict[str, str]  # quantity to the column and unit that it was read from
    notes: tuple[str, ...]  # whatever was inferred or left out

    def breaths(self, offset_s: float = 0.0) -> list[Breath]:
        pairs = zip(self.times_s.tolist(), self.watts.tolist(), strict=True)
        return [Breath(time_s + offset_s, watts) for time_s, watts in pairs]

    def summary(self) -> dict[str, Any]:
        """Plain means: no breath is screened out here."""
        return {
            "kind": "cart",
            "breaths": len(self.times_s),
            "start_s": float(self.times_s[0]),
            "end_s": float(self.times_s[-1]),
            "mean_vo2_ml_min": _mean(self.vo2_ml_min),
            "mean_vco2_ml_min": _mean(self.vco2_ml_min),
            "mean_w": _mean(self.watts),
            "last_120s_w": _mean(self.watts[self.times_s > self.times_s[-1] - 120]),
            "columns": self.columns,
            "notes": list(self.notes),
        }

    def describe(self) -> str:
        facts = self.summary()
        lines = [
            f"A cart export of {facts['breaths']} breaths, "
            f"from {facts['start_s']:.1f} s to {facts['end_s']:.1f} s on its own clock.",
            *(f"  {quantity:<6}{source}" for quantity, source in self.columns.items()),
        ]
        if self.vo2_ml_min is not None:
            lines.append(f"Mean VO2 {facts['mean_vo2_ml_min']:.1f} mL/min.")
        lines.append(f"Mean {facts['mean_w']:.1f} W; last 120 s {facts['last_120s_w']:.1f} W.")
        return "\n".join([*lines, *(f"Note: {note}." for note in self.notes)])


def _mean(values: Floats | None) -> float | None:
    return None if values is None else float(values.mean())
