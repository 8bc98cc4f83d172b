from dataclasses import dataclass, replace

import numpy as np
import pytest

from hilo.channels import EMG, VERTICAL_FORCES
from hilo.session.scorer import Scorer
from hilo.settings import Participant
from hilo.strides import Estimate, Segmentation
from tests.hilo.signals import gait

STRIDES = gait.source().push(gait.walk(14))


@dataclass
class Told:
    watts: float = 300.0
    name = "told"
    channels = VERTICAL_FORCES
    segmentation = Segmentation.HEEL_STRIKE

    def estimate(self, stride, context):
        return Estimate(self.watts)


def after_baseline(estimator, **more):
    scorer = Scorer(estimator, Participant(), **more)
    for stride in STRIDES:
        scorer.score(stride)
    return scorer, scorer.measure_baseline(lambda _: True)


@pytest.mark.parametrize(
    ("watts", "kept"), [(149, False), (151, True), (599, True), (601, False), (np.nan, False)]
)
def test_an_estimate_under_half_or_over_twice_the_baseline_is_rejected(watts, kept):
    scorer, _ = after_baseline(estimator := Told())
    estimator.watts = watts
    scored, _ = scorer.score(STRIDES[0])
    assert scored.watts == (watts if kept else None)
    assert kept or "implausibly" in scored.rejected


def test_effort_is_one_in_the_baseline_and_squares_a_muscles_change_after_a_resume_too():
    weights = dict.fromkeys(EMG[2:4], 0.0)
    scorer, known = after_baseline(Told(), effort_weights=weights)
    resumed = Scorer(Told(), Participant(), known, effort_weights=weights)
    efforts = [scorer.score(stride)[0].effort for stride in STRIDES]
    assert np.mean(efforts) == pytest.approx(1)
    assert known.effort_se == pytest.approx(np.std(efforts, ddof=1) / len(efforts) ** 0.5)
    gains = np.array([1] * 6 + [0.5, 0.5, 2, 2])[:, None]
    eased = replace(STRIDES[0], bins=STRIDES[0].bins * gains)
    assert resumed.score(eased)[0].effort == pytest.approx(efforts[0] / 4)


def test_a_faulty_muscle_rejects_only_if_effort_reads_it():
    scorer, _ = after_baseline(Told(), effort_weights={EMG[3]: 0.0})
    read, unread = (replace(STRIDES[0], channel_problems={EMG[i]: "flat"}) for i in (0, 3))
    assert scorer.score(read)[0].rejected == f"{EMG[0]}: flat"
    assert scorer.score(unread)[0].effort > 0
