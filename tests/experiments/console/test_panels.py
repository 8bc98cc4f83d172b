import json
from dataclasses import replace

import numpy as np

from experiments.lab.console.feed import Feed
from experiments.lab.console.panels import describe_view
from experiments.lab.operator.queue import OperatorQueue
from experiments.storage.history import LogEntry
from tests.experiments.console.conftest import until


def walked_view(live):
    demo = live("sensors=plates", "demo.speed=1000")
    until(lambda: demo.operator.view and demo.operator.view.conditions)
    demo.close()
    return demo.operator.view, demo.stored.config


def costing(entry, position, cost, uncomfortable=False):
    seen = replace(entry.end.observation, cost=cost, uncomfortable=uncomfortable)
    start = replace(entry.start, position=position)
    return replace(entry, start=start, end=replace(entry.end, observation=seen))


def test_the_ranking_shows_ties_and_puts_discomfort_last(live):
    view, _ = walked_view(live)
    first = view.conditions[0]
    entries = [costing(first, i, cost) for i, cost in enumerate((0.9, 0.81, None, 0.8), start=1)]
    entries.append(costing(first, 5, 0.5, uncomfortable=True))
    ranking = describe_view(replace(view, conditions=tuple(entries)), 4.2)["ranking"]
    shown = [(row["name"], row["rank"]) for row in ranking["rows"]]
    assert shown == [("#4", "=1"), ("#2", "=1"), ("#1", "3"), ("#5", "4"), ("#3", "")]
    assert ranking["tie_pct"] == [-20.0, -16.57]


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
    feed = Feed(operator, config, "run")
    message = feed.view_message()
    assert feed.view_message() is message
    assert len(message) < 50_000
    assert set(json.loads(message)["view"]["signals"]["curves"][0]["values"]) == {None}
