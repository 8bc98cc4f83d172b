"""The first half of a session's report: what was found, and how far to trust it."""

import numpy as np

from experiments.report import charts
from experiments.report.findings import Findings
from experiments.report.gallery import Gallery
from experiments.report.page import Block, Caution, Facts, Section, Table
from experiments.report.wording import (
    counted,
    number,
    parameter_label,
    parameter_text,
    parameter_value,
)
from experiments.storage.assembly import build_search
from hilo.errors import InputError
from hilo.profile import GENERIC, Assistance
from hilo.search.ranking import ordering_pct
from hilo.search.recommendation import Recommendation, Slice

_FOUND_BY = {
    "surrogate": "the minimum of a model of cost (the surrogate) fitted to the measured conditions",
    "mean": "the mean of CMA-ES",
    "zero_torque": "zero torque, since the participant refused everything within the bounds",
}
_LEAST_PAIRS = 3
_EDGE_SHARE = 0.01
_NOISY_PCT = 10.0  # more than the error of the estimator that is being judged


def recommendation(findings: Findings, gallery: Gallery) -> Section:
    title = "Recommended profile"
    if (best := findings.best) is None:
        return Section(title, ["The session did not get far enough to recommend a profile."])
    fused = ", and corrected by the breaths" if best.fused else ""
    caption = "The recommended torque, beside the generic profile and those that were walked."
    blocks: list[Block] = [
        f"The recommendation is {_FOUND_BY[best.found_by]}{fused}.",
        _parameters(findings, best),
        gallery.add("profile", charts.profile(findings, best), caption),
    ]
    if best.plausible:
        blocks.insert(
            2,
            "The plausible range holds the optimum in 90 % of the landscapes that fit the data. A "
            "wide one means that the parameter matters little or is not yet pinned down. Costs "
            f"came from {findings.cost_source}, and a bias in them is not included.",
        )
    return Section(title, blocks)


def _parameters(findings: Findings, best: Recommendation) -> Table:
    mass_kg, rows = findings.stored.config.participant.mass_kg, []
    for name, value in best.assistance.by_name().items():
        leg_names = (name, f"left_{name}", f"right_{name}", name.partition("_")[2])
        limits = next((best.plausible[each] for each in leg_names if each in best.plausible), None)
        text = parameter_text(name, value)
        if name.endswith("per_kg") and mass_kg:
            text += f" ({value * mass_kg:.1f} Nm)"
        plausible = " to ".join(parameter_text(name, end) for end in limits or ())
        generic = parameter_text(name, parameter_value(Assistance.symmetric(GENERIC), name))
        rows.append([parameter_label(name), text, plausible or "not searched", generic])
    return Table(["Parameter", "Recommended", "Plausible range (90 %)", "Generic"], rows)


def saving(findings: Findings) -> Section:
    blocks: list[Block] = []
    if findings.savings:
        rows = [
            [
                f"{each.against} torque",
                each.basis,
                number(each.saving_pct),
                f"{number(each.low_pct)} to {number(each.high_pct)}",
            ]
            for each in findings.savings
        ]
        net = ", net of quiet standing" if findings.savings[0].basis == "net" else ""
        blocks += [
            f"Measured by calorimetry in the validation bouts{net}.",
            Table(["Against", "Basis", "Measured saving (%)", "95 % interval"], rows),
        ]
        if not findings.history.savings:
            blocks.append(Caution("The validation was not finished, so drift may not cancel."))
    if (best := findings.best) and (saving_pct := findings.estimated_saving_pct) is not None:
        spread = number(best.cost_sd and 100 * best.cost_sd)
        blocks.append(
            f"Only estimated: a gross saving of {number(saving_pct)} % (SD {spread}) against the "
            f"baseline walk at zero torque. This is the surrogate's prediction from "
            f"{findings.cost_source}, and not a measurement of the recommended profile."
            + ("" if findings.savings else " To measure it, run with protocol.validation=true.")
        )
    return Section("Saving", blocks)


def search(findings: Findings, gallery: Gallery) -> Section:
    if not any(entry.end.observation.cost for entry in findings.history.results):
        return Section("Search", [])
    caption = "Each condition's cost, and the predicted cost of each recommendation with two SDs."
    blocks: list[Block] = [gallery.add("convergence", charts.convergence(findings), caption)]
    best = findings.best
    names = list(best.plausible) if best else []
    if not best or not names:
        return Section("Search", blocks)
    caption = (
        "Parameter paths. Dots are conditions, and crosses uncomfortable ones; the line is the "
        "recommendation, in its plausible range."
    )
    blocks.append(gallery.add("parameters", charts.paths(findings, names), caption))
    try:
        fresh = build_search(findings.stored.config, findings.stored.prior)
    except InputError as error:
        return Section("Search", [*blocks, Caution(f"The surrogate cannot be drawn: {error}")])
    if cuts := fresh.slices(findings.history.evidence, best.assistance):
        caption = (
            "Slices of the surrogate through the recommendation (dashed), one parameter at a "
            "time, with two SDs."
        )
        blocks.append(gallery.add("surrogate", charts.slices(findings, best, cuts), caption))
    if edges := [parameter_label(cut.parameter) for cut in cuts if _is_at_edge(best, cut)]:
        blocks.append(
            f"At the edge of what the bounds and safety limits allow: {', '.join(edges)}. "
            "The lowest cost may lie beyond it."
        )
    return Section("Search", blocks)


def _is_at_edge(best: Recommendation, cut: Slice) -> bool:
    value, low, high = (
        parameter_value(best.assistance, cut.parameter),
        cut.values[0],
        cut.values[-1],
    )
    return min(value - low, high - value) <= _EDGE_SHARE * (high - low)


def calorimetry(findings: Findings, gallery: Gallery) -> Section:
    title = "Estimator against calorimetry"
    if findings.measured is None:
        return Section(
            title, ["There are no breaths to compare with. Add a cart's export with hilo attach."]
        )
    pairs = [
        (entry.end.estimate, power)
        for entry, power in findings.measured.conditions
        if entry.end.estimate and power and power.watts > 0
    ]
    if len(pairs) < _LEAST_PAIRS:
        return Section(title, [f"Fewer than {_LEAST_PAIRS} conditions have both measures."])
    precise = [(a, b) for a, b in pairs if 100 * b.standard_error_w <= _NOISY_PCT * b.watts]
    compared = precise if len(precise) >= _LEAST_PAIRS else pairs
    estimated, measured = np.array([(a.watts, b.watts) for a, b in compared]).T
    threshold_pct = findings.stored.config.search.threshold_pct
    ordering = ordering_pct(estimated, measured, threshold_pct)
    noise_pct = 100 * np.mean([power.standard_error_w / power.watts for _, power in compared])
    count = counted(len(compared), "condition")
    if len(compared) < len(pairs):
        count += f" of {len(pairs)}: those that calorimetry measured to within {_NOISY_PCT:g} %"
    facts = [
        ("Compared", count),
        ("Mean absolute error", f"{100 * np.abs(estimated / measured - 1).mean():.1f} %"),
        ("Mean bias", number(100 * (estimated.mean() / measured.mean() - 1), "+.1f", " %")),
        ("Pairs ordered alike", f"{ordering:.0f} %, with ties within {threshold_pct:g} %"),
        ("Error of calorimetry", f"{noise_pct:.1f} % (mean standard error of a condition)"),
    ]
    caption = "Bars are calorimetry's standard errors. The dotted line is equality."
    chart = gallery.add("calorimetry", charts.agreement(findings, pairs), caption)
    noisy = Caution(
        "These conditions are too short for calorimetry, whose breaths lag by most of a minute. "
        "Much of the disagreement is its own noise: only the mean bias says much."
    )
    blocks: list[Block] = [Facts(facts), chart]
    return Section(title, [noisy, *blocks] if noise_pct > _NOISY_PCT else blocks)
