"""A lab's own estimators, found by name among the installed packages."""

import copy
from importlib import metadata

from estimators.card import PLUGIN, Card
from estimators.model import Model, bounded
from estimators.settings import Options
from hilo.errors import InputError
from hilo.strides import Context, Estimate, Estimator, Stride

GROUP = "hilo.estimators"


def installed_plugins() -> list[str]:
    return sorted(metadata.entry_points(group=GROUP).names)


class PluginModel(Model):
    """Stored by name and options alone: its code stays in the lab's package."""

    def __init__(self, name: str, options: Options) -> None:
        entries = metadata.entry_points(group=GROUP)
        if name not in entries.names:
            raise InputError(
                f"the estimator plug-in {name!r} is not installed. Install the package that "
                f"provides it in the entry-point group {GROUP}."
            )
        try:
            self._estimator: Estimator = entries[name].load()(**copy.deepcopy(options))
            self.card = Card(
                name=name,
                family=PLUGIN,
                channels=self._estimator.channels,
                segmentation=self._estimator.segmentation,
                options=options,
            )
        except Exception as error:  # the lab's code may raise anything
            raise InputError(
                f"the estimator plug-in {name!r} did not start: {error!r}. "
                "Check estimator.options, and the plug-in against docs/estimators.md."
            ) from error
        self.weights = {}

    def _estimate(self, stride: Stride, context: Context) -> Estimate:
        try:
            estimate = self._estimator.estimate(stride, context)
            return bounded(float(estimate.watts), estimate.unfamiliar)
        except Exception as error:
            raise InputError(
                f"the estimator plug-in {self.name!r} failed on a stride: {error!r}. "
                "Fix the plug-in, or choose another estimator."
            ) from error
