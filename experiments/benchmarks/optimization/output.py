"""The benchmark's tables: CSV files, and the text for the terminal."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from experiments.benchmarks.optimization.curves import Curve, describe
from experiments.benchmarks.optimization.runs import SESSION_MINUTES, Arm
from experiments.tables import write_csv

_ARM = ("variant", "method", "swept_threshold_pct")
_ENDING = {
    "mean_minutes": "minutes",
    "coverage_pct": "covered %",
    "false_claims_pct": "false claim %",
    "personal_gain_pct": "personal %",
    "no_effect_pct": "no effect %",
    "disagrees_pct": "disagrees %",
    "worse_than_generic_pct": "worse %",
}
_SHOWN_MINUTES = (4, 8, 16, 32, 64, 128)


def write_tables(curves: Mapping[Arm, Curve], results: Mapping[str, Any], folder: Path) -> None:
    statistics = ("minutes", "excess_pct", "low_pct", "high_pct", "worst_tenth_pct")
    write_csv(folder / "curves.csv", (*_ARM, *statistics), _curve_rows(curves))
    write_csv(folder / "people.csv", (*_ARM, "person", "minutes", "excess_pct"), _people(curves))
    times = ("target_pct", "minutes", "low_minutes", "high_minutes", "times_sooner")
    write_csv(folder / "time_to_target.csv", ("variant", "method", *times), _times(results))


def _labels(arm: Arm) -> dict[str, Any]:
    return dict(zip(_ARM, (arm.variant, arm.method, arm.threshold_pct), strict=True))


def _curve_rows(curves: Mapping[Arm, Curve]) -> Iterator[dict[str, Any]]:
    for arm, curve in curves.items():
        columns = describe(curve)
        for index in range(len(curve.minutes)):
            yield _labels(arm) | {name: round(each[index], 4) for name, each in columns.items()}


def _people(curves: Mapping[Arm, Curve]) -> Iterator[dict[str, Any]]:
    for arm, curve in curves.items():
        for person, row in enumerate(curve.excess_pct.round(4).tolist()):
            for minutes, excess_pct in zip(curve.minutes, row, strict=True):
                yield _labels(arm) | {
                    "person": person,
                    "minutes": minutes,
                    "excess_pct": excess_pct,
                }


def _times(results: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for variant, summary in results["variants"].items():
        for name, method in summary["methods"].items():
            low, high = method["minutes_to_target_interval"]
            yield {
                "variant": variant,
                "method": name,
                "target_pct": summary["target_pct"],
                "minutes": method["minutes_to_target"],
                "low_minutes": low,
                "high_minutes": high,
                "times_sooner": method["times_sooner"],
            }


def as_text(results: Mapping[str, Any]) -> str:
    lines = [
        f"Simulation, {results['people']} people: mean cost above each one's optimum, in %.",
        "Minutes are of search; baseline and familiarisation add "
        f"{results['preparation_minutes']:.1f} to every method.",
    ]
    if count := results["real_people"]:
        lines.append(
            f"In `real` they are {count} real people's landscapes, each walked many times."
        )
    if pilot := results["landscape"]:
        lines.append(
            f"Landscape fitted to {pilot['conditions']} conditions of {pilot['file']}: "
            f"r = {pilot['left_out_r']:.2f} on left-out ones, noise {pilot['noise_pct']:.1f} %."
        )
        lines += [f"Note: {note}." for note in pilot["notes"]]
    for variant, summary in results["variants"].items():
        lines += ["", *_variant_lines(variant, summary)]
    for name, sweep in results["thresholds"].items():
        pairs = zip(sweep["threshold_pct"], sweep["excess_pct"], strict=True)
        swept = ", ".join(f"{threshold:g}: {excess:.2f}" for threshold, excess in pairs)
        lines += ["", f"{name} at {sweep['minutes']:g} min, by threshold: {swept}"]
    if raw := results["raw_signals"]:
        lines += [
            "",
            f"Default session on {len(raw['raw_pct'])} people: {raw['raw_mean_pct']:.2f} % through "
            f"raw signals, {raw['stride_mean_pct']:.2f} % at stride level.",
        ]
    return "\n".join([*lines, "", f"Tables and figures are in {results['folder']}"])


def _variant_lines(variant: str, summary: Mapping[str, Any]) -> Iterator[str]:
    methods = summary["methods"]
    walked = {minutes for method in methods.values() for minutes in method["minutes"]}
    ends = {method["minutes"][-1] for method in methods.values()}
    shown = sorted(ends | walked.intersection(_SHOWN_MINUTES))
    heading = "".join(f"{f'{minutes:g} min':>9}" for minutes in shown)
    yield f"{variant:<24}{heading}   minutes to {summary['target_pct']:.2f} %"
    yield f"  {'the starting profile':<22}{summary['generic_pct']:>9.2f}"
    for name, method in methods.items():
        excess = dict(zip(method["minutes"], method["excess_pct"], strict=True))
        cells = "".join(f"{excess[m]:>9.2f}" if m in excess else " " * 9 for m in shown)
        yield f"  {name:<22}{cells}   {_time(method)}"
    yield f"  {'at the end':<22}" + "".join(f"{title:>14}" for title in _ENDING.values())
    for name, method in methods.items():
        if method["mean_minutes"]:
            yield f"  {name:<22}" + "".join(f"{method[key]:>14.0f}" for key in _ENDING)
    yield from _against_population(methods)


def _against_population(methods: Mapping[str, Any]) -> Iterator[str]:
    """Walking has to earn its minutes."""
    for name, method in methods.items():
        paired = method["over_population"]
        if name in ("default", "fused") and SESSION_MINUTES in paired["minutes"]:
            at = paired["minutes"].index(SESSION_MINUTES)
            low, high = paired["low_pct"][at], paired["high_pct"][at]
            if high >= 0 and high > low:
                yield (
                    f"  {SESSION_MINUTES:g} minutes of {name} are not shown to beat no walking: "
                    f"{paired['excess_pct'][at]:+.2f} points ({low:+.2f} to {high:+.2f})."
                )


def _time(method: Mapping[str, Any]) -> str:
    if method["minutes_to_target"] is None:
        return "not reached"
    low, high = (
        "never" if end is None else f"{end:.1f}" for end in method["minutes_to_target_interval"]
    )
    return f"{method['minutes_to_target']:.1f} ({low} to {high})"
