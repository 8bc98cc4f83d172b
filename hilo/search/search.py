"""The search as a session sees it: propose, tell, recommend."""

from collections.abc import Sequence

import numpy as np

from hilo.observations import Evidence, Observation
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.comfort import comfortable
from hilo.search.evolution import Evolution
from hilo.search.order import walking_order
from hilo.search.ranking import Ranking, rank_generation
from hilo.search.recommendation import Recommendation, Slice
from hilo.search.settings import SearchSettings
from hilo.search.space import Space, assistance_of, rows_of
from hilo.search.surrogate import Surrogate


class Search:
    def __init__(
        self,
        settings: SearchSettings,
        envelope: Envelope,
        seed: int,
        prior: Sequence[Observation] = (),
    ) -> None:
        self._settings = settings
        self._space = Space(settings, envelope)
        self._prior = list(prior)
        self.start = self._space.assistance(self._space.start)
        self.converged = False
        rng = np.random.default_rng([seed, 1])
        self._evolution = Evolution(self._space.start, settings.step_size, settings.population, rng)

    def propose(self, current: Assistance, evidence: Evidence) -> list[Assistance]:
        rows = self._space.rows(self._evolution.sample(self._settings.population))
        order = walking_order(rows[:, ::4].max(axis=1), current.peak_torque_nm_per_kg)
        return [assistance_of(rows[index]) for index in order]

    def is_clear(self, partial: Observation, generation: Sequence[Observation]) -> bool:
        return False

    def tell(self, generation: Sequence[Observation]) -> Ranking:
        ranking = rank_generation(
            [each.cost for each in generation],
            [each.uncomfortable for each in generation],
            self._settings.threshold_pct,
        )
        points = self._space.points(rows_of(each.assistance for each in generation))
        self._evolution.learn(points, ranking.scores)
        return ranking

    def recommend(self, evidence: Evidence) -> Recommendation:
        measured = [e for e in evidence.observations if e.cost and not e.uncomfortable]
        marked = rows_of(e.assistance for e in evidence.observations if e.uncomfortable)
        rows = rows_of(each.assistance for each in measured)
        rows = self._space.rows(self._space.points(rows[comfortable(rows, marked)]))
        if not len(rows):
            start = self.start.with_torque_scaled(0) if len(marked) else self.start
            return Recommendation(start, None, None, "start", False, {})
        surrogate = Surrogate(measured)
        best = rows[[np.argmin(surrogate.mean(rows))]]
        cost = float(np.exp(surrogate.mean(best)[0]))
        sd = cost * float(surrogate.sd(best)[0])
        return Recommendation(assistance_of(best[0]), cost, sd, "surrogate", False, {})

    def slices(self, evidence: Evidence, through: Assistance) -> list[Slice]:
        measured = [e for e in evidence.observations if e.cost and not e.uncomfortable]
        if not measured:
            return []
        surrogate, slices = Surrogate(measured), []
        for axis in self._space.axes:
            values = np.linspace(axis.low, axis.high, 41)
            rows = np.repeat(rows_of([through]), 41, axis=0)
            rows[:, axis.columns] = values[:, None]
            cost = np.exp(surrogate.mean(rows))
            parts = (values, cost, cost * surrogate.sd(rows))
            slices.append(Slice(axis.name, *(tuple(part.tolist()) for part in parts)))
        return slices
