"""Every shipped model, and the public data that it is fitted to."""

from dataclasses import dataclass

from hilo.channels import SensorSet

ASSISTED = "slade2019/assisted_conditions_30bins"
THIGH = "openmetabolics/training_data"
_FORCE_SETS = (SensorSet.PLATES_EMG, SensorSet.PLATES, SensorSet.INSOLES_EMG, SensorSet.INSOLES)


@dataclass(frozen=True)
class Shipment:
    name: str
    sensors: SensorSet
    data: str  # under the folder that `hilo fetch` fills
    folds: int | None = None  # for the accuracy on its card; unset, one for each person


SHIPMENTS = [
    *(Shipment(name, sensors, ASSISTED) for name in ("default", "ols") for sensors in _FORCE_SETS),
    *(Shipment(name, SensorSet.IMU, THIGH) for name in ("pocket", "pocket_published")),
]
