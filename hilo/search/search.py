"""The search as a session sees it: plan, rank, recommend.

It has no memory of its own. Each method is a function of the settings, the seed and the evidence,
which is all in the journal, so any computer can take a session up where it broke off.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from hilo.allowed import AllowedSet
from hilo.arrays import Floats
from hilo.observations import Evidence, Generation, Observation
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search import answer, pacing
from hilo.search.answer import Belief
from hilo.search.evolution import Evolution
from hilo.search.optimizer import Optimizer, OptimizerFactory, Problem, Walked
from hilo.search.prior import Prior
from hilo.search.ranking import Ranking, rank_generation
from hilo.search.recommendation import FoundBy, Planned, Recommendation, Slice
from hilo.search.region import Region
from hilo.search.settings import SearchSettings
from hilo.search.space import Space
from hilo.search.surrogate import Knowledge, Surrogate
from hilo.search.trust import Doubt

_OPTIMISM_SD = 2.0  # Bayesian optimization walks where the lower confidence bound is lowest
_CLOSING_S = 30.0
_CLOSING_WITH_MASK_S = 120.0
_SHORTEST_ADAPTIVE_S = 480.0
_STOP_IF_MISLED_BELOW = 0.03


class Search:
    def __init__(
        self,
        settings: SearchSettings,
        envelope: Envelope,
        seed: int,
        earlier: Sequence[Observation] = (),
        *,
        condition_s: float = 20.0,
        tau_s: float = 42.0,
        tie: float | None = None,
        doubts: tuple[Doubt, Doubt] = (Doubt(), Doubt()),
        prior: Prior | None = None,
        optimizer: OptimizerFactory | None = None,
    ) -> None:
        """`earlier` holds a former visit's conditions, to start from and to keep learning from.

        `tie` is the ranking's threshold for a cost that is no ratio, in that cost's unit.
        """
        self.controller = envelope.controller
        self._settings, self._envelope, self._space = settings, envelope, Space(settings, envelope)
        self._condition_s, self._tie, self._seed = condition_s, tie, seed
        self._known = Knowledge(
            self.controller, tuple(earlier), prior, doubts, tau_s, settings.fuse_breaths
        )
        self._make_optimizer = optimizer or partial(Evolution, settings=settings)
        self._optimizer: Optimizer | None = None
        self._told: list[Generation] = []
        self._kept_belief: tuple[object, Belief] | None = None
        self._kept_allowed: tuple[object, AllowedSet] | None = None
        self.population = settings.population or usual_population(len(self._space.axes))
        self.generations = usual_generations(len(self._space.axes))
        self.start = self._space.assistance(self._space.start)
        self.start = self._assistance(self._first_row())

    def prepare(self) -> None:
        """Load the optimizer's libraries now. That takes seconds, which no control loop has."""
        self._caught_up(Evidence())

    def allowed(self, evidence: Evidence, familiarising: bool = False) -> AllowedSet:
        key = (tuple(evidence.observations), dict(evidence.effort_cap), familiarising, self.start)
        if self._kept_allowed is None or self._kept_allowed[0] != key:
            ramping_to = self.start if familiarising else None
            earlier, bounds = self._known.earlier, self._space.bounds
            self._kept_allowed = (
                key,
                AllowedSet(self._envelope, bounds, evidence, earlier, ramping_to),
            )
        return self._kept_allowed[1]

    def generic(self, evidence: Evidence) -> Assistance | None:
        """The allowed profile nearest to the generic one; None if the wearer has refused that."""
        point = self._space.points(self.controller.rows([self.controller.generic]))[0]
        return self.allowed(evidence).admit(self._space.assistance(point))

    def plan(self, current: Assistance, evidence: Evidence) -> tuple[Planned, ...]:
        """The next generation, in walking order. It is empty while a plug-in is still thinking."""
        allowed, length_s = self.allowed(evidence), self._condition_s
        checks, check_s = np.empty((0, len(self.controller.columns))), 0.0
        points = self._proposed(evidence)
        if not len(points):
            return ()
        if (belief := self._steering(evidence)) and belief.best is not None:
            length_s = pacing.condition_length_s(length_s, belief.surrogate.misled)
            if isinstance(self._optimizer, Evolution):
                points = points - self._optimizer.mean + self._space.points(belief.best[None])
            if len(points) >= 3 * pacing.CHECKS:
                walked = belief.bearable.within(self._space.points(belief.surrogate.walked))
                checks, check_s = pacing.most_telling_pair(belief.surrogate, walked)
        rows = self._unrefused(points[: len(points) - len(checks)], Region(self._space, allowed))
        if not len(rows):
            return (Planned(self._assistance(None), length_s),)
        order = pacing.walking_order(self.controller.efforts(rows), self.controller.effort(current))
        walk = map(self.controller.assistance, allowed.staircase(np.vstack([rows[order], checks])))
        return tuple(
            Planned(each, length_s) if index < len(rows) else Planned(each, check_s, "check")
            for index, each in enumerate(walk)
        )

    def rank(self, generation: Sequence[Observation], evidence: Evidence) -> Ranking:
        """By their own costs or, where breaths say more, by the belief about them."""
        costs = [each.cost if each.is_measured else None for each in generation]
        believed: tuple[float | None, ...] = ()
        if belief := self._steering(evidence):
            rows = self.controller.rows(each.assistance for each in generation)
            means = np.exp(belief.surrogate.mean(rows)).tolist()
            costs = [None if own is None else mean for own, mean in zip(costs, means, strict=True)]
            believed = tuple(costs)
        uncomfortable = [each.uncomfortable for each in generation]
        ranking = rank_generation(costs, uncomfortable, self._settings.threshold_pct, self._tie)
        return replace(ranking, costs=believed)

    def finished(self, evidence: Evidence) -> str | None:
        """Why no further generation is worth walking, or None."""
        if not evidence.generations:
            return None
        if not len(Region(self._space, self.allowed(evidence)).scattered()):
            return "the wearer has refused everything within the bounds"
        if self._settings.adaptive and self._expected_left_s(evidence) == 0:
            if self._is_out_of_time(evidence):
                return f"its {self._settings.max_minutes:g} minutes are up"
            return "further walking is expected to gain little"
        if self._settings.patience and self._has_settled(evidence, self._settings.patience):
            return "the search converged"
        return None

    def closing(self, evidence: Evidence) -> tuple[Planned, ...]:
        """Zero effort once more. It shows how far the baseline has drifted, and lets a mask, which
        was still rising from rest in the baseline walk, measure it.
        """
        if self._settings.recommend == "mean" or not self._can_compare(evidence):
            return ()
        source, masked = self._belief(evidence).surrogate.source, bool(evidence.breaths)
        least_s = _CLOSING_WITH_MASK_S if masked and source.is_energy else _CLOSING_S
        length_s = max(self._condition_s, min(least_s, 6 * self._condition_s))
        return (Planned(self._assistance(None), length_s, "zero"),)

    def answer(self, evidence: Evidence) -> tuple[Assistance, FoundBy]:
        """The profile to recommend, without all that `recommend` says of it."""
        found_by: FoundBy = self._settings.recommend if self._can_compare(evidence) else "start"
        if found_by == "surrogate":
            belief = self._belief(evidence)
            row = belief.answer
            if row is not None and answer.saving(belief.surrogate, row).high < 0:
                row = None  # even the best is shown to do harm
        else:
            row = self._nearest_bearable(evidence, self._mean_row(evidence))
        assistance = self._assistance(row)
        return assistance, found_by if self.controller.effort(assistance) else "zero_torque"

    def recommend(self, evidence: Evidence, keep: Assistance | None = None) -> Recommendation:
        """With `keep`, that is the answer, and only what is said of it is worked out anew."""
        assistance, found_by = (keep, self._settings.recommend) if keep else self.answer(evidence)
        if not self._can_compare(evidence):
            return Recommendation(assistance, None, None, found_by, False, {})
        belief, row = self._belief(evidence), np.array(assistance.row())
        surrogate = belief.surrogate
        cost, cost_sd = (value.item() for value in surrogate.cost(row[None]))
        over_zero = answer.saving(surrogate, row)
        over_start = answer.saving(surrogate, row, np.array(self.start.row()))
        return Recommendation(
            assistance,
            cost,
            cost_sd,
            found_by,
            surrogate.fused and found_by != "mean",
            belief.optima.ranges(row) if belief.optima else {},
            answer.conclude(over_zero, over_start),
            over_zero,
            over_start,
            answer.check_estimator(surrogate),
            surrogate.trust,
            self._expected_left_s(evidence) if self._settings.adaptive else None,
        )

    def slices(self, evidence: Evidence, through: Assistance) -> list[Slice]:
        """The surrogate along each free parameter; empty until conditions can be compared."""
        if not self._can_compare(evidence):
            return []
        return answer.slices_through(self._belief(evidence).surrogate, self._space, through)

    def by_prior_alone(self) -> Assistance:
        """Where other people's landscape points, with no walking: the start, if there is none."""
        if self._known.prior is None:
            return self.start
        return self._assistance(self._prior_optimum(Region(self._space, self.allowed(Evidence()))))

    # Belief

    def _can_compare(self, evidence: Evidence) -> bool:
        """A lone condition has nothing to be compared with, and its surrogate points anywhere."""
        walked = chain(self._known.earlier, evidence.observations)
        measured = (o for o in walked if o.is_measured and self.controller.effort(o.assistance))
        return len(list(islice(measured, 2))) == 2

    def _belief(self, evidence: Evidence) -> Belief:
        key = (tuple(evidence.observations), len(evidence.breaths), dict(evidence.effort_cap))
        if self._kept_belief is None or self._kept_belief[0] != key:
            allowed, surrogate = self.allowed(evidence), Surrogate(evidence, self._known)
            walked = np.abs(surrogate.walked).max(axis=0)
            if evidence.observations:
                walked = np.minimum(walked, allowed.ceiling_row)
            bearable = Region(self._space, allowed, walked)
            anchor = bearable.nearest(np.array(self.start.row()))
            if self._known.prior and not self._known.earlier:
                anchor = self._prior_optimum(bearable)
            self._kept_belief = (
                key,
                Belief(surrogate, Region(self._space, allowed), bearable, anchor),
            )
        return self._kept_belief[1]

    def _prior_optimum(self, region: Region) -> Floats | None:
        """Its doubt counts against a place, so that it does not point to where nobody walked."""
        prior, start = self._known.prior, np.array([self.start.row()])
        assert prior is not None

        def pessimistic(rows: Floats) -> Floats:
            doubt = prior.doubt(self.controller, rows) - prior.doubt(self.controller, start)
            return np.asarray(prior.log_cost(self.controller, rows) + np.linalg.norm(doubt, axis=1))

        return region.lowest(pessimistic, start)

    def _steering(self, evidence: Evidence) -> Belief | None:
        """The belief, if it holds more than one estimator's own readings do."""
        has_second = any(each.second_cost for each in evidence.observations)
        has_breaths = self._settings.fuse_breaths and evidence.breaths
        if not (has_second or has_breaths) or self._settings.recommend == "mean":
            return None
        belief = self._belief(evidence) if self._can_compare(evidence) else None
        return belief if belief and (belief.surrogate.fused or has_second) else None

    def _first_row(self) -> Floats | None:
        if not self._settings.start and self._can_compare(Evidence()):
            return self._belief(Evidence()).answer
        return self._nearest_bearable(Evidence(), np.array(self.start.row()))

    def _nearest_bearable(self, evidence: Evidence, row: Floats) -> Floats | None:
        """The row itself or, if it was refused, the nearest that has no more effort."""
        allowed = self.allowed(evidence, familiarising=True)
        return Region(self._space, allowed, np.minimum(np.abs(row), allowed.ceiling_row)).nearest(
            row
        )

    def _assistance(self, row: Floats | None) -> Assistance:
        """None is zero effort."""
        if row is None:
            return self.controller.scaled(self.start, 0.0)
        return self.controller.assistance(row)

    # Proposals

    def _caught_up(self, evidence: Evidence) -> Optimizer:
        """The optimizer, told of every generation in the evidence."""
        if self._optimizer is None or evidence.generations[: len(self._told)] != self._told:
            space = self._space
            start = space.legal(space.points(self.controller.rows([self.start])))[0]
            names, limits = (
                tuple(a.name for a in space.axes),
                (space.limit_weights, space.limit_bounds),
            )
            problem = Problem(names, start, self.population, self._seed, *limits)
            self._optimizer, self._told = self._make_optimizer(problem), []
        for generation in evidence.generations[len(self._told) :]:
            walked = generation.observations
            points = self._space.points(self.controller.rows(each.assistance for each in walked))
            costs = [each.cost if each.is_measured else None for each in walked]
            columns = (costs, [each.standard_error for each in walked], generation.scores)
            self._optimizer.tell(Walked(self._space.legal(points), *np.array(columns, dtype=float)))
            self._told.append(generation)
        return self._optimizer

    def _mean_row(self, evidence: Evidence) -> Floats:
        if self._settings.method != "cma":
            return np.array(self.start.row())
        evolution = self._caught_up(evidence)
        assert isinstance(evolution, Evolution)
        return np.asarray(self._space.rows(evolution.mean[None])[0])

    def _proposed(self, evidence: Evidence) -> Floats:
        if self._settings.method == "bayesian" and self._can_compare(evidence):
            belief = self._belief(evidence)
            mean, sd = belief.surrogate.mean, belief.surrogate.sd
            region = Region(self._space, self.allowed(evidence))
            row = region.lowest(lambda x: mean(x) - _OPTIMISM_SD * sd(x), belief.surrogate.walked)
            return self._space.start[None] if row is None else self._space.points(row[None])
        return self._caught_up(evidence).ask()

    def _unrefused(self, points: Floats, region: Region) -> Floats:
        """As rows. Any that the wearer has refused gives way to one nearby, or else to any."""
        rows = region.within(points)
        if len(rows) < len(points):
            centre = self._space.rows(points.mean(axis=0)[None])[0]
            nearby = region.around(centre, self._settings.step_size)
            rows = np.vstack([rows, nearby, region.scattered()])
        return rows[: len(points)]

    # Stopping

    def _clock(self, evidence: Evidence) -> tuple[float, float, float]:
        """Seconds of search so far, at most, and in the next generation."""
        walked = (each for generation in evidence.generations for each in generation.observations)
        misled = self._belief(evidence).surrogate.misled if self._can_compare(evidence) else 0.0
        return (
            sum(each.end_s - each.start_s for each in walked),
            60 * self._settings.max_minutes - _CLOSING_WITH_MASK_S,
            self.population * pacing.condition_length_s(self._condition_s, misled),
        )

    def _is_out_of_time(self, evidence: Evidence) -> bool:
        walked_s, most_s, generation_s = self._clock(evidence)
        return walked_s + generation_s + pacing.CHECKS * pacing.CHECK_S > most_s

    def _expected_left_s(self, evidence: Evidence) -> float:
        walked_s, most_s, generation_s = self._clock(evidence)
        belief = self._belief(evidence) if self._can_compare(evidence) else None
        if self._is_out_of_time(evidence):
            return 0.0
        if belief is None or belief.optima is None:
            return most_s - walked_s
        misled = belief.surrogate.misled
        regret_pct, tolerance_pct = 100 * belief.optima.regret, self._settings.gain_tolerance_pct
        left_s = pacing.expected_left_s(regret_pct, misled, walked_s, most_s, tolerance_pct)
        undecided = belief.surrogate.fused and _STOP_IF_MISLED_BELOW < misled < 0.5
        return max(left_s, _SHORTEST_ADAPTIVE_S - walked_s, generation_s if undecided else 0.0)

    def _has_settled(self, evidence: Evidence, patience: int) -> bool:
        """Whether, by all that is known now, the last few answers were as good as the latest."""
        if len(evidence.generations) <= patience or not self._can_compare(evidence):
            return False
        ends_s = [each.observations[-1].end_s for each in evidence.generations[-patience - 1 : -1]]
        answers = []
        for end_s in (*ends_s, math.inf):
            then = replace(
                evidence, observations=[o for o in evidence.observations if o.end_s <= end_s]
            )
            if not self._can_compare(then) or (best := self._belief(then).best) is None:
                return False
            answers.append(best)
        surrogate = self._belief(evidence).surrogate
        costs = surrogate.mean(np.array(answers)) / surrogate.unit
        return 100 * float(costs.max() - costs[-1]) < self._settings.tolerance_pct


def usual_population(free_parameters: int) -> int:
    """CMA-ES's own 4 + 3 ln n, made even for mirrored pairs."""
    return 2 * math.ceil((4 + int(3 * math.log(max(free_parameters, 1)))) / 2)


def usual_generations(free_parameters: int) -> int:
    return max(4, math.ceil(1.5 * free_parameters))
