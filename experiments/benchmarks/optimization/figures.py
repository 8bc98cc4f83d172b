"""The benchmark's figures. Each says on its face that it is simulation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from experiments import figures as look
from experiments.benchmarks.optimization.methods import LABELS
from experiments.benchmarks.optimization.settings import MethodName

_FORMATS = ("svg", "png", "pdf")
_STYLES: dict[MethodName, tuple[str, str]] = {
    "default": (look.BLUE, "-"),
    "fused": (look.GREEN, "--"),
    "adaptive": (look.GREEN, "-"),
    "population": (look.GREY, "-."),
    "calorimetry_botorch": (look.PINK, "-"),
    "warm_start": (look.BLUE, ":"),
    "estimator_threshold": (look.SKY, "--"),
    "estimator_plain": (look.GREY, "--"),
    "published": (look.ORANGE, "-"),
    "calorimetry_surrogate": (look.AMBER, "-"),
    "calorimetry_bayesian": (look.PINK, "--"),
}
# An answer from one condition says nothing, and would take up half the height.
_FIRST_MINUTE = dict.fromkeys(
    ("calorimetry_surrogate", "calorimetry_bayesian", "calorimetry_botorch"), 4
)
_VARIANT_TITLES = {
    "standard": "Standard cohort",
    "quiet_breaths": "Breath noise 10 %",
    "no_bias": "No estimator bias",
    "double_bias": "Estimator bias 4 %",
    "novice": "Novice",
    "weak": "Assistance saves only 7 %",
    "no_response": "Assistance does nothing",
    "torque_bias": "Estimator favours torque",
    "misled": "Estimator reads someone else",
    "real": "Real people's landscapes",
}
_EXCESS = "Cost above the optimum (%)"
_MINUTES = "Minutes of search"


def draw_figures(results: Mapping[str, Any], folder: Path) -> list[str]:
    """The names of the figures drawn."""
    where = " on a pilot landscape" if results["landscape"] else ""
    caption = f"Simulation: {results['people']} people{where}, mean and 95 % interval"
    names = ["optimization"]
    _headline(results, caption, folder / names[-1])
    if len(results["variants"]) > 1:
        names.append("variants")
        _variants(results["variants"], caption, folder / names[-1])
    if results["thresholds"]:
        names.append("thresholds")
        _thresholds(results["thresholds"], caption, folder / names[-1])
    return names


def _headline(results: Mapping[str, Any], caption: str, stem: Path) -> None:
    with look.styled_figure(7.6, 3.8) as figure:
        axes = figure.subplots()
        _curves(axes, results)
        axes.set(title=caption, xlabel=_MINUTES, ylabel=_EXCESS)
        figure.legend(loc="outside right center")
        look.save_figure(figure, stem, _FORMATS)


def _variants(variants: Mapping[str, Any], caption: str, stem: Path) -> None:
    with look.styled_figure(9.0, 2.8 * (len(variants) // 3 + 1)) as figure:
        panels = figure.subplots(len(variants) // 3 + 1, 3).ravel()
        for axes, (name, variant) in zip(panels, variants.items(), strict=False):
            _curves(axes, variant)
            axes.set_title(_VARIANT_TITLES[name])
        for spare in panels[len(variants) :]:
            spare.set_axis_off()
        panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center")
        figure.suptitle(caption, fontsize=10, fontweight="bold")
        figure.supxlabel(_MINUTES, fontsize=9)
        figure.supylabel(_EXCESS, fontsize=9)
        look.save_figure(figure, stem, _FORMATS)


def _curves(axes: Axes, variant: Mapping[str, Any]) -> None:
    longest = 0.0
    for name, curve in variant["methods"].items():
        colour, dashes = _STYLES[name]
        first_min = min(_FIRST_MINUTE.get(name, 1), curve["minutes"][-1])
        first = curve["minutes"].index(first_min)
        minutes, excess, *band = (
            curve[key][first:] for key in ("minutes", "excess_pct", "low_pct", "high_pct")
        )
        axes.plot(minutes, excess, dashes, color=colour, label=LABELS[name])
        axes.fill_between(minutes, *band, color=colour, alpha=0.12, linewidth=0)
        longest = max(longest, minutes[-1])
    axes.axhline(variant["target_pct"], color=look.INK, linewidth=0.7, label="target")
    axes.axhline(variant["generic_pct"], color=look.INK, linestyle=":", label="starting profile")
    axes.set_xscale("log")
    ticks = [2**power for power in range(9) if 2**power <= longest]
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    # Other people's landscape may be far off for simulated people, and must not flatten the rest.
    axes.set_ylim(0, min(axes.get_ylim()[1], max(2.2 * variant["generic_pct"], 4.0)))


def _thresholds(sweeps: Mapping[MethodName, Any], caption: str, stem: Path) -> None:
    with look.styled_figure(6.0, 3.4) as figure:
        axes = figure.subplots()
        for name, sweep in sweeps.items():
            colour, thresholds = _STYLES[name][0], sweep["threshold_pct"]
            answer = "surrogate" if name == "default" else "mean of CMA-ES"
            axes.plot(thresholds, sweep["excess_pct"], "o-", color=colour, label=answer)
            band = (sweep["low_pct"], sweep["high_pct"])
            axes.fill_between(thresholds, *band, color=colour, alpha=0.12, linewidth=0)
            axes.set_ylabel(f"{_EXCESS} at {sweep['minutes']:g} min")
        axes.set(title=caption, xlabel="Ranking threshold (%)", ylim=(0, None))
        axes.legend(title="Answer from")
        look.save_figure(figure, stem, _FORMATS)
