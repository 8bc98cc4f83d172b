"""The search as a session sees it: propose, tell, recommend.

Only `propose` and `tell` change anything, and they do so the same way for the same seed.
"""

from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats
from hilo.observations import Evidence, Observation
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.evolution import Evolution
from hilo.search.order import walking_order
from hilo.search.ranking import Ranking, rank_generation
from hilo.search.recommendation import (
    FoundBy,
    Optima,
    Recommendation,
    Slice,
    slices_through,
)
from hilo.search.region import Region
from hilo.search.settings import SearchSettings
from hilo.search.space import TORQUE, Space, assistance_of, rows_of
from hilo.search.surrogate import Surrogate, is_measured

_REDRAWS = 10
_OPTIMISM_SD = 2.0  # Bayesian optimization walks where the lower confidence bound is lowest


class Search:
    def __init__(
        self,
        settings: SearchSettings,
        envelope: Envelope,
        seed: int,
        prior: Sequence[Observation] = (),
    ) -> None:
        """`prior` holds an earlier visit's conditions, to start from and to keep learning from."""
        self._settings = settings
        self._space = Space(settings, envelope)
        self._prior = tuple(prior)
        self._told = Evidence()
        self._answers: list[Floats] = []
        self.converged = False
        start = self._starting_point()
        origin = self._space.start if start is None else start
        self.start = self._zero_torque if start is None else self._space.assistance(start)
        self._evolution = Evolution(origin, settings, np.random.default_rng([seed, 1]))

    def propose(self, current: Assistance, evidence: Evidence) -> list[Assistance]:
        """The next generation, in walking order."""
        region = self._region(evidence)
        if self._settings.method == "bayesian" and (surrogate := self._surrogate(evidence)):
            points = self._most_promising(region, surrogate)
        else:
            points = self._sampled(region)
        if not len(points):
            self.converged = True  # the wearer has refused everything within the bounds
            return [self._zero_torque]
        rows = self._space.rows(points)
        order = walking_order(rows[:, TORQUE::4].max(axis=1), current.peak_torque_nm_per_kg)
        return [assistance_of(rows[index]) for index in order]

    def is_refused(self, assistance: Assistance, evidence: Evidence) -> bool:
        """Whether it is close to an uncomfortable condition, or to a stronger version of one."""
        return not self._region(evidence).allows(rows_of([assistance]))[0]

    def tell(self, generation: Sequence[Observation]) -> Ranking:
        ranking = rank_generation(
            [each.cost if is_measured(each) else None for each in generation],
            [each.uncomfortable for each in generation],
            self._settings.threshold_pct,
        )
        applied = self._space.points(rows_of(each.assistance for each in generation))
        self._evolution.learn(self._space.legal(applied), ranking.scores)
        self._told.observations += generation
        if self._settings.patience and any(map(is_measured, generation)):
            self.converged |= self._has_settled(self._settings.patience)
        return ranking

    def recommend(self, evidence: Evidence) -> Recommendation:
        # A lone condition has nothing to be compared with, and its surrogate points anywhere.
        compared = sum(map(is_measured, [*self._prior, *evidence.observations])) > 1
        surrogate = self._surrogate(evidence) if compared else None
        found_by: FoundBy = self._settings.recommend if surrogate else "start"
        point, optima = self._best(evidence, surrogate) if surrogate else (None, None)
        if found_by != "surrogate":
            point = self._bearable(evidence, self._evolution.mean)
        if point is None:
            return Recommendation(self._zero_torque, None, None, "zero_torque", False, {})
        assistance = self._space.assistance(point)
        if surrogate is None:
            return Recommendation(assistance, None, None, found_by, False, {})
        cost, cost_sd = (value.item() for value in surrogate.cost(rows_of([assistance])))
        plausible = optima.ranges(point) if optima else {}
        fused = surrogate.fused and found_by == "surrogate"
        return Recommendation(assistance, cost, cost_sd, found_by, fused, plausible)

    def slices(self, evidence: Evidence, through: Assistance) -> list[Slice]:
        """The surrogate along each free parameter; empty if nothing has been measured."""
        surrogate = self._surrogate(evidence)
        return slices_through(surrogate, self._space, through) if surrogate else []

    @property
    def _zero_torque(self) -> Assistance:
        return self._space.assistance(self._space.start).with_torque_scaled(0.0)

    def _region(self, evidence: Evidence) -> Region:
        return Region(self._space, [*self._prior, *evidence.observations])

    def _surrogate(self, evidence: Evidence) -> Surrogate | None:
        if not any(map(is_measured, [*self._prior, *evidence.observations])):
            return None
        return Surrogate(evidence, self._prior, self._settings.fuse_breaths)

    def _starting_point(self) -> Floats | None:
        if not self._settings.start and (surrogate := self._surrogate(Evidence())):
            return self._best(Evidence(), surrogate)[0]
        return self._bearable(Evidence(), self._space.start)

    def _bearable(self, evidence: Evidence, point: Floats) -> Floats | None:
        """The point itself, or if it was refused, the nearest that has no more torque."""
        region = self._region(evidence)
        region.cap_torque(self._space.rows(point[None]))
        return region.nearest(point)

    def _best(
        self, evidence: Evidence, surrogate: Surrogate
    ) -> tuple[Floats | None, Optima | None]:
        region = self._region(evidence)
        region.cap_torque(surrogate.walked)
        lowest = region.lowest(surrogate.mean, self._space.points(surrogate.walked))
        if lowest is None:
            return None, None
        optima = Optima(surrogate, self._region(evidence), lowest)
        centre = region.within(optima.centre()[None])
        return (centre[0] if len(centre) else lowest), optima

    def _sampled(self, region: Region) -> Floats:
        """A generation from CMA-ES; what the wearer has refused is drawn again."""
        wanted = self._settings.population
        points = region.within(self._evolution.sample())
        for _ in range(_REDRAWS):
            if len(points) < wanted:
                points = np.vstack([points, region.within(self._evolution.sample())])
        if len(points) < wanted:
            others = region.scattered()
            by_distance = np.argsort(((others - self._evolution.mean) ** 2).sum(axis=1))
            points = np.vstack([points, others[by_distance]])
        return points[:wanted]

    def _most_promising(self, region: Region, surrogate: Surrogate) -> Floats:
        point = region.lowest(
            lambda rows: surrogate.mean(rows) - _OPTIMISM_SD * surrogate.sd(rows),
            self._space.points(surrogate.walked),
        )
        return np.empty((0, len(self._space.axes))) if point is None else point[None]

    def _has_settled(self, patience: int) -> bool:
        """Whether, by all that is known now, the last few answers were as good as the latest."""
        surrogate = Surrogate(self._told, self._prior)
        if (best := self._best(self._told, surrogate)[0]) is None:
            return True
        self._answers.append(best)
        costs = surrogate.mean(self._space.rows(np.array(self._answers[-patience - 1 :])))
        gain_pct = 100 * float(costs.max() - costs[-1])
        return len(costs) > patience and gain_pct < self._settings.tolerance_pct
