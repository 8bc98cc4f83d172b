"""A session's verdict in words. The terminal, console, report and JSON all quote `word_verdict`."""

from dataclasses import dataclass

import numpy as np

from experiments.report.wording import CostWording, describe_assistance
from hilo.controller import Controller
from hilo.observations import CostSource
from hilo.profile import Assistance
from hilo.search.recommendation import Conclusion, EstimatorCheck, Interval, Recommendation

_OTHER_COSTS = {
    CostSource.EMG: "The cost was muscle effort, which is not energy: no energy saving is claimed.",
    CostSource.STREAM: "The cost was the lab's own stream: no energy saving is claimed.",
    CostSource.SUM: "The cost was a weighted sum, in points: no energy saving is claimed.",
    CostSource.CALORIMETRY: "The costs came from the mask itself.",
}
_NO_MASK = (
    "Without a mask, a session cannot know whether the estimator follows this person's energy "
    "cost. If it does not, the answer and its intervals are wrong."
)
_CHECKS = {
    EstimatorCheck.UNCHECKED: "The breaths have neither confirmed nor refuted the estimator.",
    EstimatorCheck.AGREES: "The mask agrees with the estimator.",
}
_MASK_DISAGREES = (
    "The mask disagrees with the estimator. The verdict leans on the breaths, which need longer "
    "walking."
)
_ESTIMATORS_DISAGREE = "The two estimators disagree, so at least one is wrong for this person."


@dataclass(frozen=True)
class Terms:
    """What the wording must know of a session, besides its recommendation."""

    controller: Controller
    cost: CostWording
    start: Assistance | None  # of the search; None if unknown
    has_breaths: bool

    @property
    def start_name(self) -> str:
        """Bounds, a lab's own start and an earlier visit can each make it other than generic."""
        is_generic = self.start and are_alike(self.start, self.controller.generic)
        return "the generic profile" if is_generic else "the starting profile"


@dataclass(frozen=True)
class WordedSaving:
    label: str
    value: str
    interval: str

    def __str__(self) -> str:
        return f"{self.label}: {self.value} ({self.interval})."


@dataclass(frozen=True)
class WordedVerdict:
    conclusion: Conclusion
    headline: str
    savings: tuple[WordedSaving, ...] = ()  # over zero torque, then over the start
    profile_label: str = ""  # what the search's answer may be called; empty if there is none
    profile: str = ""
    basis: str = ""  # how far the costs can be believed
    warnings: tuple[str, ...] = ()

    @property
    def profile_line(self) -> str:
        return self.profile and f"{self.profile_label}: {self.profile}."

    @property
    def lines(self) -> list[str]:
        lines = [self.headline, *map(str, self.savings), self.profile_line, self.basis]
        return [*filter(None, lines), *(f"Warning: {each}" for each in self.warnings)]


def are_alike(one: Assistance, other: Assistance) -> bool:
    """To a thousandth of each value: an answer may carry a device's rounding."""
    return np.allclose(one.row(), other.row(), rtol=1e-3, atol=0)


def word_verdict(answer: Recommendation | None, terms: Terms) -> WordedVerdict:
    # `no_effect` means that nothing is shown, which is also true when nothing was measured.
    conclusion, start = (answer and answer.verdict) or Conclusion.NO_EFFECT, terms.start_name
    if answer is None or answer.found_by == "start":
        return WordedVerdict(conclusion, "Nothing is shown: the search has not reached an answer.")
    if answer.found_by == "zero_torque" and answer.cost is None:
        return WordedVerdict(conclusion, "Nothing is shown: the wearer refused every profile.")
    headline, profile_label = {
        Conclusion.PERSONAL_GAIN: (f"Tuning beat {start}.", "Best profile"),
        Conclusion.ASSISTANCE_HELPS: (
            f"Assistance helps, but tuning is not shown to beat {start}.",
            "Helpful profile",
        ),
        Conclusion.NO_EFFECT: ("No benefit over zero torque is shown.", "Unproven profile"),
    }[conclusion]
    if answer.found_by == "zero_torque":
        headline, profile_label = "Every profile tried seems worse than zero torque.", "Answer"
    rivals = {"zero torque": answer.over_zero, start: answer.over_start}
    warnings = {
        _MASK_DISAGREES: answer.estimator_check is EstimatorCheck.DISAGREES,
        _ESTIMATORS_DISAGREE: answer.trust and answer.trust.estimators_disagree,
    }
    return WordedVerdict(
        conclusion,
        headline,
        tuple(_saving(terms.cost, rival, each) for rival, each in rivals.items() if each),
        profile_label,
        describe_assistance(answer.assistance, terms.controller),
        _basis(answer, terms),
        tuple(text for text, applies in warnings.items() if applies),
    )


def _saving(cost: CostWording, rival: str, interval: Interval) -> WordedSaving:
    ends = f"90 % interval {cost.figure(interval.low)} to {cost.figure(interval.high)}"
    if max(abs(interval.low), abs(interval.high)) < 1e-9:
        ends = "that is the answer"
    return WordedSaving(f"{cost.gain.capitalize()} over {rival}", cost.text(interval.saving), ends)


def _basis(answer: Recommendation, terms: Terms) -> str:
    if terms.cost.source is not CostSource.ESTIMATOR:
        return _OTHER_COSTS[terms.cost.source]
    if answer.estimator_check is EstimatorCheck.UNCHECKED and not terms.has_breaths:
        return _NO_MASK
    return _CHECKS.get(answer.estimator_check, "")  # a disagreement is among the warnings
