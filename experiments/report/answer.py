"""The first half of a session's report: what was found, and how far to trust it."""

from functools import partial

import numpy as np

from experiments.report import charts
from experiments.report.charts import Gallery
from experiments.report.findings import ReportFindings
from experiments.report.page import Block, Caution, Facts, PageTable, Section
from experiments.report.wording import (
    counted,
    describe_values,
    number,
    parameter_label,
    parameter_text,
    parameter_value,
)
from hilo.observations import CostSource
from hilo.search.ranking import ordering_pct
from hilo.search.recommendation import Conclusion, Recommendation, Slice

_FOUND_BY = {
    "surrogate": "from a model of cost (the surrogate) fitted to the measured conditions",
    "mean": "the mean of CMA-ES",
    "zero_torque": "zero torque, since every profile was refused or seemed to do harm",
}
_LEAST_PAIRS = 3
_EDGE_SHARE = 0.01
_NOISY_PCT = 10.0  # more than the error of the estimator that is being judged


def profile(findings: ReportFindings, gallery: Gallery) -> Section:
    if (best := findings.best) is None:
        return Section("Profile", [])
    fused = ", and corrected by the breaths" if best.fused else ""
    found = f"The search's answer is {_FOUND_BY[best.found_by]}{fused}."
    if findings.verdict.conclusion is Conclusion.NO_EFFECT and best.found_by != "zero_torque":
        found += " It is given for the record: nothing shows that it helps."
    blocks: list[Block] = [found, _parameters(findings, best)]
    if best.plausible:
        blocks.append(
            "The plausible range holds the optimum in 90 % of the landscapes that fit the data. A "
            "wide one means that the parameter matters little or is not yet pinned down."
        )
    if ceiling := findings.history.ceiling:
        blocks.append(
            f"The ceiling ended at: {describe_values(findings.controller, ceiling)}. The answer "
            "keeps under it, even where the plausible range does not."
        )
    draw = charts.torque if findings.controller.is_ankle else charts.ranges
    caption = "The answer, beside the generic profile and those that were walked."
    return Section("Profile", [*blocks, gallery.add("profile", draw(findings, best), caption)])


def _parameters(findings: ReportFindings, best: Recommendation) -> PageTable:
    controller, mass_kg = findings.controller, findings.stored.config.participant.mass_kg
    rows = []
    for name in controller.names:
        legs = [f"left_{name}", f"right_{name}"]
        differ = any(each in best.plausible or each in best.assistance.by_name() for each in legs)
        for each in legs if differ else [name]:
            text = partial(parameter_text, controller, each)
            value = parameter_value(controller, best.assistance, each)
            is_per_kg = controller.parameter(name).unit == "Nm/kg" and mass_kg
            limits = best.plausible.get(each) or best.plausible.get(name) or ()
            rows.append(
                [
                    parameter_label(controller, each),
                    text(value) + (f" ({value * (mass_kg or 0):.1f} Nm)" if is_per_kg else ""),
                    " to ".join(map(text, limits)) or "not searched",
                    text(controller.parameter(name).start),
                ]
            )
    return PageTable(["Parameter", "Answer", "Plausible range (90 %)", "Generic"], rows)


def trust(findings: ReportFindings, gallery: Gallery) -> Section:
    title, best = "How sure", findings.best
    if best is None or best.over_zero is None:
        return Section(title, [])
    blocks: list[Block] = [
        "A gain counts as shown when its 90 % interval lies wholly above zero. The intervals allow "
        f"for noise and bias in {findings.cost.origin}, for drift of the gait, and for the luck of "
        "having picked the lowest."
    ]
    if findings.cost.source.is_energy:
        measured = "" if findings.savings else " To measure one, run with protocol.validation=true."
        blocks.append(f"Savings are of gross metabolic power, and come from a model.{measured}")
    if (learned := best.trust) and learned.breath_tau_s and learned.breath_noise_pct:
        blocks.append(
            f"This person's breaths lagged by about {learned.breath_tau_s:.0f} s, and each "
            f"scattered by {learned.breath_noise_pct:.0f} %."
        )
    # With nothing to test the estimator against, a curve would only show what was assumed.
    has_breaths = bool(findings.history.evidence.breaths)
    is_tested = any(
        each.trust and (has_breaths or each.trust.second_probability is not None)
        for _, each in findings.history.recommendations
    )
    if is_tested and findings.cost.source is CostSource.ESTIMATOR:
        caption = "Trust in the estimator, as the session learned it. " + (
            "A slope under 1 means that it understates differences."
            if has_breaths
            else "With no breaths, the two estimators could be tested only against each other."
        )
        blocks.append(gallery.add("trust", charts.trust(findings), caption))
    return Section(title, blocks)


def validation(findings: ReportFindings) -> Section:
    if not findings.savings:
        walked = any(entry.is_bout for entry in findings.history.conditions)
        none = "No saving was measured: it takes whole bouts of the final answer and of a rival."
        return Section("Validation", [none] if walked else [])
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
    blocks: list[Block] = [
        f"Energy, measured by calorimetry in the validation bouts alone{net}.",
        PageTable(["Against", "Basis", "Measured saving (%)", "95 % interval"], rows),
    ]
    return Section("Validation", blocks)


def search(findings: ReportFindings, gallery: Gallery) -> Section:
    if all(entry.end.observation.cost is None for entry in findings.history.results):
        return Section("Search", [])
    caption = (
        f"Each condition, and what was predicted for each answer with two SDs, as "
        f"{findings.cost.origin} would give it."
    )
    blocks: list[Block] = [gallery.add("convergence", charts.convergence(findings), caption)]
    if not (best := findings.best) or not best.plausible:
        return Section("Search", blocks)
    caption = (
        "Parameter paths. Dots are conditions, and crosses uncomfortable ones; the line is the "
        "answer, in its plausible range."
    )
    blocks.append(gallery.add("parameters", charts.paths(findings, list(best.plausible)), caption))
    evidence = findings.history.evidence
    if cuts := findings.search.slices(evidence, best.assistance) if findings.search else []:
        caption = (
            "Slices of the surrogate through the answer (dashed), one parameter at a time, with "
            "two SDs."
        )
        blocks.append(gallery.add("surrogate", charts.slices(findings, best, cuts), caption))
    edges = [cut.parameter for cut in cuts if _is_at_edge(findings, best, cut)]
    if labels := ", ".join(parameter_label(findings.controller, name) for name in edges):
        blocks.append(
            f"At the edge of what the bounds and safety limits allow: {labels}. "
            "The lowest cost may lie beyond it."
        )
    return Section("Search", blocks)


def _is_at_edge(findings: ReportFindings, best: Recommendation, cut: Slice) -> bool:
    value = parameter_value(findings.controller, best.assistance, cut.parameter)
    low, high = cut.values[0], cut.values[-1]
    return min(value - low, high - value) <= _EDGE_SHARE * (high - low)


def calorimetry(findings: ReportFindings, gallery: Gallery) -> Section:
    title = "Estimator against calorimetry"
    if findings.measured is None:
        none = "There are no breaths to compare with. Add a cart's export with hilo attach."
        return Section(title, [none] if findings.cost.source.is_energy else [])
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
