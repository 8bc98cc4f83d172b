"""A session's figures, as SVG. A simulated one says so itself."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from estimators.atomic import FileInUseError, replace_file
from experiments.figures import AMBER, BLUE, GREY, INK, ORANGE, styled_figure
from experiments.report.findings import ReportFindings, by_minutes_of_search
from experiments.report.page import Chart
from experiments.report.wording import parameter_label, parameter_name, parameter_value
from hilo.calorimetry.fits import Power
from hilo.errors import InputError
from hilo.profile import GENERIC
from hilo.search.recommendation import Recommendation, Slice
from hilo.session.records import HoldKind, StrideUse

FIGURES_FOLDER = "figures"
WIDTH_IN = 9.0
PHASE_PCT = np.linspace(0, 70, 281)
SEARCH_MINUTES = "Minutes of search"
TORQUE_AXES = {"xlabel": "Stride (%)", "ylabel": "Torque (Nm/kg)", "xlim": (0, 70)}
_WALKED_CURVES = 60
_HOLDS = tuple(HoldKind)


class Gallery:
    """Each figure is rendered once, for the page and for a file of its own."""

    def __init__(self) -> None:
        self._svgs: dict[str, str] = {}

    def add(self, name: str, svg: str, caption: str) -> Chart:
        self._svgs[name] = svg
        return Chart(svg, f"{caption} ({FIGURES_FOLDER}/{name}.svg)")

    def save(self, beside: Path) -> None:
        folder = beside / FIGURES_FOLDER
        if folder.is_symlink():  # a session may come from anyone
            raise InputError(f"{folder} is a link, and is not followed. Remove it.")
        held = None
        for name, svg in self._svgs.items():
            try:
                replace_file(folder / f"{name}.svg", svg.encode())
            except FileInUseError as error:  # it stops no other
                held = error
        if held:
            raise held


def to_svg(figure: Figure) -> str:
    """Call inside `styled_figure`. The same figure always gives the same text."""
    text = io.StringIO()
    unsigned = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    with warnings.catch_warnings():  # a lab's unit is drawn in the reader's fonts, not in ours
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata=unsigned)
    return text.getvalue()


def torque(findings: ReportFindings, best: Recommendation) -> str:
    """For the ankle profile, the only controller whose curve is known."""
    with styled_figure(WIDTH_IN, 2.9) as figure:
        axes = figure.subplots()
        walked = [
            entry.end.observation.assistance
            for _, entry in by_minutes_of_search(findings.history.conditions)
        ]
        legs = dict.fromkeys(leg for each in walked[-_WALKED_CURVES:] for leg in each.profiles)
        for index, leg in enumerate(legs):
            curve, label = leg.torque_nm_per_kg(PHASE_PCT), None if index else "walked"
            axes.plot(PHASE_PCT, curve, color=GREY, alpha=0.3, linewidth=0.6, label=label)
        axes.plot(PHASE_PCT, GENERIC.torque_nm_per_kg(PHASE_PCT), ":", color=INK, label="generic")
        answers = list(dict.fromkeys(best.assistance.profiles))
        sides = [""] if len(answers) == 1 else [", left", ", right"]
        for leg, side, dashes in zip(answers, sides, ("-", "--"), strict=False):
            curve = leg.torque_nm_per_kg(PHASE_PCT)
            axes.plot(PHASE_PCT, curve, dashes, color=BLUE, lw=2.5, label=f"answer{side}")
        axes.set(**TORQUE_AXES, ylim=(0, None))
        axes.legend(loc="upper left")
        return _finish(figure, findings)


def ranges(findings: ReportFindings, best: Recommendation) -> str:
    """For any controller: where each parameter stands in its declared range."""
    controller, answer = findings.controller, best.assistance
    names = list(best.plausible or answer.by_name())
    walked = [
        entry.end.observation.assistance
        for _, entry in by_minutes_of_search(findings.history.conditions)
    ]
    with styled_figure(WIDTH_IN, 1.1 + 0.28 * len(names)) as figure:
        axes = figure.subplots()
        for label, assistances, style, colour, size in (
            ("walked", walked[-_WALKED_CURVES:], "|", GREY, 6),
            ("generic", [controller.generic], "D", INK, 4),
            ("answer", [answer], "o", BLUE, 8),
        ):
            rows = controller.rows(assistances)
            shares = 100 * (rows - controller.low) / (controller.high - controller.low)
            shares = shares[:, [controller.columns_of(name)[0] for name in names]]
            places = np.broadcast_to(range(len(names)), shares.shape)
            axes.plot(shares.ravel(), places.ravel(), style, color=colour, ms=size, label=label)
        axes.set_yticks(range(len(names)), [parameter_name(controller, name) for name in names])
        axes.set(xlabel="Share of the declared range (%)", xlim=(-2, 102))
        axes.set_ylim(len(names) - 0.5, -0.5)
        figure.legend(loc="outside upper right", ncols=3)
        return _finish(figure, findings)


def trust(findings: ReportFindings) -> str:
    known = [(s / 60, each.trust) for s, each in findings.history.recommendations if each.trust]
    minutes = [at for at, _ in known]
    estimators = {
        "estimator": [(t.probability, t.slope, t.bias_sd_pct) for _, t in known],
        "second estimator": [
            (t.second_probability, t.second_slope, t.second_bias_sd_pct) for _, t in known
        ],
    }
    titles = ("Chance that it follows the cost (%)", "Slope on the true cost", "SD of its bias (%)")
    with styled_figure(WIDTH_IN, 2.6) as figure:
        panels = _panels(figure, len(titles))
        for label, beliefs in estimators.items():
            table = np.array(beliefs, dtype=float) * (100, 1, 1)  # None becomes NaN
            for axes, values in zip(panels, table.T, strict=True):
                if not np.isnan(values).all():
                    axes.plot(minutes, values, "o-", markersize=3.5, label=label, clip_on=False)
        for axes, title, least_top in zip(panels, titles, (100, 1, 5), strict=True):
            low, high = axes.dataLim.intervaly
            axes.set(title=title, xlabel=SEARCH_MINUTES, xlim=(0, None))
            axes.set_ylim(min(0, low), max(least_top, high))
        if len(panels[0].lines) > 1:
            figure.legend(handles=panels[0].lines, loc="outside upper right", ncols=2)
        return _finish(figure, findings)


def convergence(findings: ReportFindings) -> str:
    with styled_figure(WIDTH_IN, 3.0) as figure:
        axes = figure.subplots()
        axes.axhline(0, color=INK, linewidth=0.8)
        for suspect, style, colour in ((False, "o", GREY), (True, "^", ORANGE)):
            if points := [
                (minutes, findings.cost.change(seen.cost))
                for minutes, entry in by_minutes_of_search(findings.history.conditions)
                if (seen := entry.end.observation).cost is not None
                and bool(seen.suspect) == suspect
            ]:
                label = "suspect" if suspect else "condition"
                axes.plot(*zip(*points, strict=True), style, color=colour, ms=4, label=label)
        if answers := answer_costs(findings):
            minutes, change, margin = np.array(answers).T
            axes.errorbar(minutes, change, margin, fmt="s-", capsize=3, label="answer")
        axes.set(xlabel=SEARCH_MINUTES, ylabel=findings.cost.axis, xlim=(0, None))
        figure.legend(loc="outside upper right", ncols=3)
        return _finish(figure, findings)


def answer_costs(findings: ReportFindings) -> list[tuple[float, float, float]]:
    """Minutes of search, each answer's predicted change of cost, and two SDs of it."""
    cost = findings.cost
    return [
        (search_s / 60, cost.change(answer.cost), 2 * cost.spread(answer.cost_sd or 0.0))
        for search_s, answer in findings.history.recommendations
        if answer.cost is not None
    ]


def paths(findings: ReportFindings, names: Sequence[str]) -> str:
    controller, walked = findings.controller, by_minutes_of_search(findings.history.conditions)
    answers = [(s / 60, each) for s, each in findings.history.recommendations if each.plausible]
    minutes = [at for at, _ in answers]
    with styled_figure(WIDTH_IN, _height_in(len(names))) as figure:
        for axes, name in zip(_panels(figure, len(names)), names, strict=True):
            for refused, style, colour in ((False, ".", GREY), (True, "x", ORANGE)):
                points = [
                    (at, parameter_value(controller, entry.end.observation.assistance, name))
                    for at, entry in walked
                    if entry.end.observation.uncomfortable == refused
                ]
                axes.plot(*np.reshape(points, (-1, 2)).T, style, color=colour)
            ranges = np.array([each.plausible[name] for _, each in answers]).reshape(-1, 2)
            axes.fill_between(minutes, *ranges.T, color=BLUE, alpha=0.15, linewidth=0)
            values = [parameter_value(controller, each.assistance, name) for _, each in answers]
            axes.plot(minutes, values, "s-", color=BLUE, markersize=3.5)
            axes.set(xlabel=SEARCH_MINUTES, xlim=(0, None))
            axes.set_ylabel(_wrapped(parameter_label(controller, name)))
        return _finish(figure, findings)


def slices(findings: ReportFindings, best: Recommendation, cuts: Sequence[Slice]) -> str:
    controller, cost = findings.controller, findings.cost
    with styled_figure(WIDTH_IN, _height_in(len(cuts))) as figure:
        for axes, cut in zip(_panels(figure, len(cuts), shared=True), cuts, strict=True):
            change = np.array([cost.change(each) for each in cut.cost])
            margin = 2 * np.array([cost.spread(each) for each in cut.cost_sd])
            axes.fill_between(cut.values, change - margin, change + margin, alpha=0.15, linewidth=0)
            axes.plot(cut.values, change)
            value = parameter_value(controller, best.assistance, cut.parameter)
            axes.axvline(value, color=INK, ls="--", lw=1)
            axes.set(xlabel=_wrapped(parameter_label(controller, cut.parameter)))
        figure.supylabel(cost.axis, fontsize="medium")
        return _finish(figure, findings)


def agreement(findings: ReportFindings, pairs: Sequence[tuple[Power, Power]]) -> str:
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


def timeline(findings: ReportFindings) -> str:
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


def _height_in(panels: int) -> float:
    return 0.5 + 2.0 * math.ceil(panels / 4)


def _wrapped(label: str) -> str:
    return textwrap.fill(label, 26)  # what fits beside one of four panels


def _panels(figure: Figure, count: int, shared: bool = False) -> list[Axes]:
    grid = figure.subplots(math.ceil(count / 4), min(count, 4), sharey=shared, squeeze=False)
    for axes in grid.flat:
        axes.locator_params(nbins=4)
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


def _finish(figure: Figure, findings: ReportFindings) -> str:
    if findings.is_simulated:
        figure.suptitle("Simulation", x=0.005, ha="left", fontsize=8, color=GREY)
    return to_svg(figure)
