"""What a lab must be told before it ranks exoskeleton profiles by a wearable estimator."""

from hilo.strides import Segmentation

CAUTION = (
    "No wearable estimator has been shown to resolve the 4 % differences between exoskeleton "
    "profiles: none was fitted or tested on assisted walking. Confirm the result by calorimetry."
)


def caution(segmentation: Segmentation) -> str | None:
    """The warning for an estimator that cuts strides this way, if it needs one."""
    return None if segmentation is Segmentation.HEEL_STRIKE else CAUTION
