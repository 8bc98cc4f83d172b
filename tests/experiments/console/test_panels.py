import json
from dataclasses import replace

import numpy as np

from experiments.lab.console.feed import ViewFeed
from experiments.lab.console.panels import describe_view
from experiments.lab.operator.queue import OperatorQueue
from experiments.lab.operator.terminal import status_lines
from hilo.search.ranking import Ranking
from hilo.session.history import LogEntry
from hilo.session.records import Ranked
from tests.experiments.console.conftest import until


def walked_view(live):
    demo = live("sensors=plates", "demo.speed=1000")
    until(lambda: demo.operator.view and demo.operator.view.conditions)
    demo.close()
    return demo.operator.view, demo.stored.config


def costing(entry, position, cost, uncomfortable=False):
    seen = replace(entry.end.observation, cost=cost, uncomfortable=uncomfortable)
    start = replace(entry.start, position=position, condition=position)
    return replace(entry, start=start, end=replace(entry.end, observation=seen))


def test_the_ranking_shows_ties_and_puts_discomfort_last(live):
    view, _ = walked_view(live)
    first = view.conditions[0]
    entries = [costing(first, i, cost) for i, cost in enumerate((0.9, 0.81, None, 0.8), start=1)]
    entries.append(costing(first, 5, 0.5, uncomfortable=True))
    ranking = describe_view(replace(view, conditions=tuple(entries), ranked=None))["ranking"]
    shown = [(row["name"], row["rank"]) for row in ranking["rows"]]
    assert shown == [("#4", "=1"), ("#2", "=1"), ("#1", "3"), ("#5", "4"), ("#3", "")]
    assert ranking["band"] == [-20.0, -16.57]


def test_a_ranked_generation_is_shown_as_the_journal_ranked_it(live):
    view, _ = walked_view(live)
    entries = [costing(view.conditions[0], i, cost) for i, cost in ((1, 0.8), (2, 0.9))]
    entries = [replace(entries[0], rank=2), replace(entries[1], rank=1)]
    ranked = Ranked(1, (1, 2), Ranking((-1, 1), (2, 1), costs=(0.95, 0.85)))
    rows = describe_view(replace(view, conditions=tuple(entries), ranked=ranked))["ranking"]["rows"]
    assert [(row["name"], row["value"]) for row in rows] == [("#2", -15.0), ("#1", -5.0)]


def test_the_terminal_shows_the_ceiling_a_suspicion_and_the_time_that_is_expected(live):
    view, _ = walked_view(live)
    view = replace(view, ended=None, hold=None, is_adaptive=True, session_left_s=590.0)

    def status(**changes):
        return "\n".join(map(str, status_lines(replace(view, **changes), None)))

    ceiling = {"peak_torque_nm_per_kg": 0.69}
    assert "Ceiling: peak torque 0.69 Nm/kg" in status(ceiling=ceiling)
    assert "Suspect: The belt slowed." in status(suspicion="the belt slowed")
    assert "at most 10 min in all" in status(recommendations=())
    forecast = replace(view.answer, expected_left_s=500.0)
    assert "about 10 min in all" in status(recommendations=((0.0, forecast),))


def test_an_adaptive_session_starts_with_its_longest_time_and_then_forecasts(live):
    demo = live("sensors=insoles", "search.adaptive=true", "search.population=4", "demo.speed=200")
    first = until(lambda: demo.operator.view)
    assert first.time_left.startswith("at most 6")  # 64 minutes, less what has been walked
    until(lambda: demo.operator.view.time_left.startswith("about"))
    assert demo.operator.view.session_left_s < first.session_left_s


def test_a_long_session_with_a_broken_stride_gives_one_small_valid_message(live):
    view, config = walked_view(live)
    first, stride = view.conditions[0], view.last_stride
    operator = OperatorQueue()
    operator.view = replace(
        view,
        conditions=tuple(
            replace(first, start=replace(first.start, generation=1 + i // 8)) for i in range(4000)
        ),
        log=(LogEntry(1.0, "note", "x" * 2000),) * 1000,
        last_stride=replace(stride, bins=np.full_like(stride.bins, np.nan)),
    )
    feed = ViewFeed(operator, config, "run")
    message = feed.view_message()
    assert feed.view_message() is message
    assert len(message) < 50_000
    assert set(json.loads(message)["view"]["signals"]["curves"][0]["values"]) == {None}
