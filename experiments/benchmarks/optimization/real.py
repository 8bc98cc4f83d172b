"""A cohort fitted to real people: those of Slade et al. 2022, or a lab's own ranked conditions.

| Part of a person          | Fitted to                                                   |
|---------------------------|-------------------------------------------------------------|
| True landscape            | their own calorimetry ranks alone                           |
| What the estimator reads  | their ankle scores, from a model fitted without them        |
| The prior they start from | everyone else's ranks                                       |

The data hold no zero-torque walk, so the generic profile is assumed to save `GENERIC_SAVING`.
`python -m experiments.benchmarks.optimization.real DATA` fits the shipped cohort again.
"""

import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel
from scipy.stats import qmc
from sklearn.gaussian_process.kernels import Matern

from devices.virtual.cohort import ESTIMATOR_SLOPE, Person, SmoothField, to_unit
from estimators.atomic import replace_file
from estimators.data.ranked import RankedConditions
from estimators.evaluation.pairs import fit_population_prior, held_out_scores
from experiments.analysis.training.ranked_table import load_ranked
from experiments.benchmarks.optimization.pilot import FittedLandscape, fit_landscape, with_optimum
from hilo.arrays import Floats
from hilo.controller import ANKLE
from hilo.errors import InputError
from hilo.profile import GENERIC
from hilo.safety import Envelope
from hilo.search.prior import Prior

SHIPPED = Path(__file__).with_name("real_cohort.json")
GENERIC_SAVING = 0.2  # of gross cost; Poggensee and Collins 2021 give about 31 % of net cost
_ONSET_NM_PER_KG = 0.25  # almost no real condition had less
_FEWEST_CONDITIONS = 24
_GRID = qmc.Halton(4, scramble=False).random(256)
_NO_FIELD = SmoothField(np.zeros((0, 4)), np.zeros(0), np.zeros(0))


class _Surface(BaseModel):
    """A fit, kept as its values on a fixed grid and so without the conditions behind it."""

    lengths: list[float]
    values: list[float]
    noise_sd: float

    def landscape(self, gain: float = 1.0) -> FittedLandscape:
        kernel = Matern(self.lengths, nu=2.5)
        weights = np.linalg.solve(kernel(_GRID) + 1e-6 * np.eye(len(_GRID)), self.values)
        landscape = FittedLandscape(ANKLE, kernel, _GRID, gain * weights, _ONSET_NM_PER_KG)
        generic = float(landscape.fitted(to_unit(GENERIC)[None])[0])
        return replace(landscape, at_zero=generic - math.log(1 - GENERIC_SAVING))


class _Fit(BaseModel):
    true: _Surface
    seen: _Surface
    prior: Prior


class _Cohort(BaseModel):
    credit: str
    people: list[_Fit]


@dataclass(frozen=True)
class RealPerson:
    true: FittedLandscape
    seen: FittedLandscape
    condition_noise: float
    prior: Prior

    def breathing_as(self, simulated: Person) -> Person:
        """The data hold no breaths, so their lag and noise are the simulated person's."""
        return replace(
            simulated,
            landscape=self.true,
            misread=self.seen,
            estimator_bias=_NO_FIELD,
            condition_noise=self.condition_noise,
        )


def real_people(data: Path | None, envelope: Envelope) -> list[RealPerson]:
    cohort = (
        _fitted(load_ranked(data)) if data else _Cohort.model_validate_json(SHIPPED.read_bytes())
    )
    return [
        RealPerson(
            with_optimum(each.true.landscape(), envelope),
            each.seen.landscape(1 / ESTIMATOR_SLOPE),  # which the simulated estimator undoes
            each.seen.noise_sd,
            each.prior,
        )
        for each in cohort.people
    ]


def _fitted(data: RankedConditions) -> _Cohort:
    costs, scores = data.expected_log_cost(), held_out_scores(data)
    people = []
    for person in data.people:
        own = (data.person == person) & data.known
        if own.sum() >= _FEWEST_CONDITIONS:
            true, seen = (_surface(data.where(own), each[own]) for each in (costs, scores))
            people.append(
                _Fit(true=true, seen=seen, prior=fit_population_prior(data.without(person)))
            )
    if not people:
        raise InputError(
            f"data: nobody in it has {_FEWEST_CONDITIONS} conditions with all four parameters. "
            "Give more, or unset it to use the shipped cohort."
        )
    return _Cohort(credit=data.source, people=people)


def _surface(own: RankedConditions, values: Floats) -> _Surface:
    fit = fit_landscape(ANKLE, own.parameters, values, own.block.astype(float), _ONSET_NM_PER_KG)
    return _Surface(
        lengths=fit.landscape.kernel.k2.length_scale.round(4).tolist(),
        values=fit.landscape.fitted(_GRID).round(5).tolist(),
        noise_sd=round(fit.noise_pct / 100, 5),
    )


if __name__ == "__main__":
    replace_file(
        SHIPPED, _fitted(load_ranked(Path(sys.argv[1]))).model_dump_json().encode() + b"\n"
    )
