"""A session's figures, as SVG. None holds a user's text, and a simulated one says so itself."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.figures import AMBER, BLUE, GREY, INK, ORANGE, styled_figure
from experiments.report.findings import Findings, is_simulated
from experiments.report.gallery import WIDTH_IN, to_svg
from experiments.report.wording import parameter_label, parameter_value
from experiments.storage.history import ConditionEntry, History
from hilo.calorimetry.fits import Power
from hilo.profile import GENERIC
from hilo.search.recommendation import Recommendation, Slice
from hilo.session.records import HoldKind, StrideUse, Verdict

PHASE_PCT = np.linspace(0, 70, 281)
CHANGE = "Cost against baseline (%)"
SEARCH_MINUTES = "Minutes of search"
TORQUE_AXES = {"xlabel": "Stride (%)", "ylabel": "Torque (Nm/kg)", "xlim": (0, 70)}
_WALKED_CURVES = 60
_HOLDS = tuple(HoldKind)


def profile(findings: Findings, best: Recommendation) -> str:
    with styled_figure(WIDTH_IN, 2.9) as figure:
        axes = figure.subplots()
        walked = [entry.end.observation.assistance for _, entry in _timed_results(findings.history)]
        legs = dict.fromkeys(leg for each in walked[-_WALKED_CURVES:] for leg in each.legs)
        for index, leg in enumerate(legs):
            curve, label = leg.torque_nm_per_kg(PHASE_PCT), None if index else "walked"
            axes.plot(PHASE_PCT, curve, color=GREY, alpha=0.3, linewidth=0.6, label=label)
        axes.plot(PHASE_PCT, GENERIC.torque_nm_per_kg(PHASE_PCT), ":", color=INK, label="generic")
        answers = list(dict.fromkeys(best.assistance.legs))
        sides = [""] if len(answers) == 1 else [", left", ", right"]
        for leg, side, dashes in zip(answers, sides, ("-", "--"), strict=False):
            curve = leg.torque_nm_per_kg(PHASE_PCT)
            axes.plot(PHASE_PCT, curve, dashes, color=BLUE, lw=2.5, label=f"recommended{side}")
        axes.set(**TORQUE_AXES, ylim=(0, None))
        axes.legend(loc="upper left")
        return _finish(figure, findings)


def convergence(findings: Findings) -> str:
    with styled_figure(WIDTH_IN, 3.0) as figure:
        axes = figure.subplots()
        walked = [
            (minutes, 100 * (cost - 1))
            for minutes, entry in _timed_results(findings.history)
            if (cost := entry.end.observation.cost)
        ]
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.plot(*zip(*walked, strict=True), "o", color=GREY, markersize=4, label="condition")
        if answers := answer_costs(findings.history):
            minutes, change, margin = np.array(answers).T
            axes.errorbar(minutes, change, margin, fmt="s-", capsize=3, label="recommendation")
        axes.set(xlabel=SEARCH_MINUTES, ylabel=CHANGE, xlim=(0, None))
        figure.legend(loc="outside upper right", ncols=2)
        return _finish(figure, findings)


def answer_costs(history: History) -> list[tuple[float, float, float]]:
    """Minutes of search, each recommendation's predicted change in %, and two SDs of it."""
    return [
        (search_s / 60, 100 * (answer.cost - 1), 200 * (answer.cost_sd or 0.0))
        for search_s, answer in history.recommendations
        if answer.cost is not None
    ]


def paths(findings: Findings, names: Sequence[str]) -> str:
    walked = _timed_results(findings.history)
    answers = [(s / 60, each) for s, each in findings.history.recommendations if each.plausible]
    minutes = [at for at, _ in answers]
    with styled_figure(WIDTH_IN, 2.5 * math.ceil(len(names) / 4)) as figure:
        for axes, name in zip(_panels(figure, len(names)), names, strict=True):
            for refused, style, colour in ((False, ".", GREY), (True, "x", ORANGE)):
                points = [
                    (at, parameter_value(entry.end.observation.assistance, name))
                    for at, entry in walked
                    if entry.end.observation.uncomfortable == refused
                ]
                axes.plot(*np.reshape(points, (-1, 2)).T, style, color=colour)
            ranges = np.array([each.plausible[name] for _, each in answers]).reshape(-1, 2)
            axes.fill_between(minutes, *ranges.T, color=BLUE, alpha=0.15, linewidth=0)
            values = [parameter_value(each.assistance, name) for _, each in answers]
            axes.plot(minutes, values, "s-", color=BLUE, markersize=3.5)
            axes.set(ylabel=parameter_label(name), xlabel=SEARCH_MINUTES, xlim=(0, None))
        return _finish(figure, findings)


def slices(findings: Findings, best: Recommendation, cuts: Sequence[Slice]) -> str:
    with styled_figure(WIDTH_IN, 2.5 * math.ceil(len(cuts) / 4)) as figure:
        panels = _panels(figure, len(cuts), shared=True)
        for axes, cut in zip(panels, cuts, strict=True):
            change, margin = 100 * (np.array(cut.cost) - 1), 200 * np.array(cut.cost_sd)
            axes.fill_between(cut.values, change - margin, change + margin, alpha=0.15, linewidth=0)
            axes.plot(cut.values, change)
            axes.axvline(parameter_value(best.assistance, cut.parameter), color=INK, ls="--", lw=1)
            axes.set(xlabel=parameter_label(cut.parameter))
        for axes in panels[::4]:
            axes.set_ylabel(CHANGE)
        return _finish(figure, findings)


def agreement(findings: Findings, pairs: Sequence[tuple[Power, Power]]) -> str:
    """`pairs` hold each condition's estimate, and its calorimetry."""
    estimated = [estimate.watts for estimate, _ in pairs]
    measured = [power.watts for _, power in pairs]
    errors = [power.standard_error_w for _, power in pairs]
    with styled_figure(WIDTH_IN, 3.2) as figure:
        series, scatter = figure.subplots(1, 2, width_ratios=[2, 1])
        order = range(1, len(pairs) + 1)
        series.errorbar(
            order, measured, errors, fmt="s", ms=3.5, lw=0.7, color=ORANGE, label="calorimetry"
        )
        series.plot(order, estimated, "o", markersize=4, color=BLUE, label="estimator", zorder=3)
        series.set(xlabel="Conditions, in walking order", ylabel="Gross power (W)")
        series.xaxis.set_major_locator(MaxNLocator(integer=True))
        scatter.plot(measured, estimated, "o", markersize=4)
        limits = (0.95 * min(*estimated, *measured), 1.05 * max(*estimated, *measured))
        scatter.plot(limits, limits, ":", color=INK, linewidth=1)
        scatter.set(xlabel="Calorimetry (W)", ylabel="Estimator (W)")
        figure.legend(loc="outside upper right", ncols=2)
        return _finish(figure, findings)


def timeline(findings: Findings) -> str:
    history = findings.history
    with styled_figure(WIDTH_IN, 3.0) as figure:
        axes = figure.subplots()
        edge = axes.get_xaxis_transform()
        if breaths := [(each.time_s / 60, each.watts) for each in findings.breaths]:
            axes.plot(*zip(*breaths, strict=True), "+", color=AMBER, ms=3, mew=0.6, label="breath")
        for counts, colour, label in ((False, GREY, "not counted"), (True, BLUE, "counted")):
            if points := [
                (entry.stride.end_s / 60, entry.stride.watts)
                for entry in history.strides
                if entry.stride.watts and (entry.use is StrideUse.COUNTED) == counts
            ]:
                axes.plot(*zip(*points, strict=True), ".", color=colour, ms=3, label=label)
        if rejected := [e.stride.end_s / 60 for e in history.strides if e.stride.rejected]:
            low = [0.03] * len(rejected)
            axes.plot(rejected, low, "x", color=ORANGE, transform=edge, label="rejected")
        if holds := [entry.time_s / 60 for entry in history.log if entry.kind in _HOLDS]:
            axes.vlines(holds, 0, 1, INK, "--", lw=0.8, transform=edge, label="pause or fault")
        axes.set(xlabel="Minutes of session", ylabel="Gross power (W)")
        axes.set_xlim(0, max(history.time_s, 1.0) / 60)
        figure.legend(loc="outside upper right", ncols=5, markerscale=1.6)
        return _finish(figure, findings)


def _timed_results(history: History) -> list[tuple[float, ConditionEntry]]:
    """Each walked result, with the minutes of search by its end, abandoned attempts included."""
    searched = [entry for entry in history.conditions if entry.start.generation is not None]
    ends_s = accumulate(e.end.observation.end_s - e.end.observation.start_s for e in searched)
    return [
        (end_s / 60, entry)
        for end_s, entry in zip(ends_s, searched, strict=True)
        if entry.is_result and entry.end.verdict is not Verdict.SKIPPED
    ]


def _panels(figure: Figure, count: int, shared: bool = False) -> list[Axes]:
    grid = figure.subplots(math.ceil(count / 4), min(count, 4), sharey=shared, squeeze=False)
    for axes in grid.flat:
        axes.locator_params(nbins=4)
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


def _finish(figure: Figure, findings: Findings) -> str:
    if is_simulated(findings.stored):
        figure.suptitle("Simulation", x=0.005, ha="left", fontsize=8, color=GREY)
    return to_svg(figure)
