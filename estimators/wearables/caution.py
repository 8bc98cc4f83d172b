"""What a lab must be told before it ranks exoskeleton profiles by a wearable estimator."""

from collections.abc import Mapping

from hilo.errors import InputError
from hilo.strides import Segmentation

CAUTION = (
    "No wearable estimator has been shown to resolve the 4 % differences between exoskeleton "
    "profiles: none was fitted or tested on assisted walking. Confirm the result by calorimetry."
)


def caution(segmentation: Segmentation) -> str | None:
    """The warning for an estimator that cuts strides this way, if it needs one."""
    return None if segmentation is Segmentation.HEEL_STRIKE else CAUTION


def check_window_fits(preprocessing: Mapping[str, float | str], shortest_bout_s: float) -> None:
    """Only windows that lie wholly inside a condition can score it."""
    window_s = float(preprocessing.get("window_s", 0))
    if shortest_bout_s < 2 * window_s:
        raise InputError(
            f"this estimator reads windows of {window_s:g} s. Set protocol.condition_s and "
            f"protocol.baseline_s to {2 * window_s:g} or more, or fit it with shorter windows."
        )
