"""Scores a whole recorded walk with the scorer of a live session."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hilo.session.events import BaselineMeasured, ScoredStride
from hilo.session.scorer import Scorer
from hilo.settings import Participant
from hilo.signals.baseline import Baseline
from hilo.strides import Context, Estimator, Stride

_ORDINARY_STRIDE_S = (0.85, 1.5)  # of adults walking at about 0.8 to 1.8 m/s


@dataclass(frozen=True)
class ScoredWalk:
    estimator: Estimator
    strides: list[Stride]  # scaled and checked; they hold the EMG even if the model reads none
    scores: list[ScoredStride]
    pace_doubt: str | None

    @property
    def watts(self) -> list[float]:
        return [score.watts for score in self.scores if score.watts is not None]

    @property
    def out_of_range(self) -> str | None:
        """Why the model should not be trusted here: most strides are unfamiliar, or the pace is."""
        reasons = Counter(score.unfamiliar for score in self.scores if score.unfamiliar)
        common = reasons.most_common(1)[0][0] if 2 * reasons.total() > len(self.watts) else None
        return "; ".join(filter(None, [common, self.pace_doubt])) or None


def score_walk(
    strides: Sequence[Stride],
    normal: Sequence[Stride],
    estimator: Estimator,
    participant: Participant,
) -> ScoredWalk:
    """`normal` are the strides that stand in for a session's baseline walk."""
    baseline = Baseline.from_strides(normal, estimator.channels)
    usual = baseline.mean_stride
    context = Context(participant, usual)
    watts = float(estimator.estimate(usual, context).watts)
    scorer = Scorer(
        estimator, participant, BaselineMeasured(watts, baseline.model_dump(mode="json"))
    )
    scores, checked = zip(*map(scorer.score, strides), strict=True)
    shortest_s, longest_s = _ORDINARY_STRIDE_S
    doubt = None
    if not shortest_s <= usual.duration_s <= longest_s:
        slower = replace(usual, end_s=1.1 * usual.end_s)
        if estimator.estimate(slower, context).watts == watts:
            doubt = (
                f"strides take {usual.duration_s:.2f} s, against {shortest_s} to {longest_s} s in "
                "ordinary walking, and the model does not read stride time, so it misses the "
                "cost of this pace"
            )
    return ScoredWalk(estimator, list(checked), list(scores), doubt)
