"""The second half of a session's report: data quality, what happened, and how it was done."""

import re
from collections import Counter
from collections.abc import Iterable

import yaml

from estimators.card import Card
from experiments.report import charts
from experiments.report.charts import Gallery
from experiments.report.findings import ReportFindings
from experiments.report.page import Block, Caution, Facts, PageTable, Section, Verbatim
from experiments.report.wording import clock, counted, number, parameter_cells, parameter_label
from hilo.errors import InputError
from hilo.session.history import ConditionEntry
from hilo.session.records import StrideUse

_COMMONEST = 12
_FIGURE = re.compile(r"\d+(\.\d+)?")


def quality(findings: ReportFindings, gallery: Gallery) -> Section:
    entries = findings.history.strides
    if not entries:
        return Section("Data quality", ["No stride was recorded."])
    strides = [entry.stride for entry in entries]
    uses = Counter(StrideUse.REJECTED if each.stride.rejected else each.use for each in entries)
    shares = ", ".join(f"{uses[use]} {use}" for use in StrideUse)
    blocks: list[Block] = [f"Of {counted(len(strides), 'stride')}: {shares}."]
    if any(stride.watts for stride in strides):
        caption = "The energy estimate of every stride. Those not counted were settling, or idle."
        caption += "" if findings.cost.source.is_energy else " It was not this session's cost."
        blocks.append(gallery.add("strides", charts.timeline(findings), caption))
    problems = {
        "Rejected": [each.rejected for each in strides if each.rejected],
        "Unlike the training data": [each.unfamiliar for each in strides if each.unfamiliar],
        "Channel": [
            f"{role}: {text}" for each in strides for role, text in each.channel_problems.items()
        ],
    }
    rows = [
        [kind, example, str(count)]
        for kind, reasons in problems.items()
        for example, count in _commonest(reasons)
    ]
    clean = "No stride was rejected or unfamiliar, and no channel had a problem."
    blocks.append(PageTable(["Problem", "For example", "Strides"], rows) if rows else clean)
    return Section("Data quality", blocks)


def _commonest(reasons: Iterable[str]) -> list[tuple[str, int]]:
    """Reasons that differ only in their figures count as one."""
    alike: dict[str, list[str]] = {}
    for reason in reasons:
        alike.setdefault(_FIGURE.sub("", reason), []).append(reason)
    groups = sorted(alike.values(), key=len, reverse=True)
    return [(group[0], len(group)) for group in groups[:_COMMONEST]]


def events(findings: ReportFindings) -> Section:
    rows = [[clock(each.time_s), each.kind, each.text] for each in findings.history.log]
    blocks: list[Block] = [
        PageTable(["Time", "Event", "Detail"], rows) if rows else "There were none."
    ]
    for part, details in findings.stored.manifest.parts.items():
        if details.error:
            blocks.append(Caution(f"Part {part} ended with an error: {details.error}"))
    return Section("Faults and notes", blocks)


def conditions(findings: ReportFindings) -> Section:
    controller, cost = findings.controller, findings.cost
    rows = [_condition_row(findings, entry) for entry in findings.history.conditions]
    columns = ["Start", "Generation", *(parameter_label(controller, n) for n in controller.names)]
    columns += [cost.name.capitalize() + cost.in_unit, "Rank", "Strides", "Outcome"]
    table = PageTable(
        columns, rows, f"Show {counted(len(rows), 'condition')}, as in conditions.csv"
    )
    return Section("Conditions", [table] if rows else [])


def _condition_row(findings: ReportFindings, entry: ConditionEntry) -> list[str]:
    start, seen, cost = entry.start, entry.end.observation, findings.cost
    outcome = "superseded" if entry.superseded else entry.end.verdict.value
    if start.label != "candidate":
        outcome += f" ({'validation: ' if entry.is_bout else ''}{start.label})"
    return [
        clock(seen.start_s),
        number(start.generation, "d"),
        *parameter_cells(findings.controller, seen.assistance),
        "" if seen.cost is None else cost.figure(cost.change(seen.cost), "+"),
        number(entry.rank, "d"),
        str(seen.strides),
        f"{outcome}: {seen.suspect}" if seen.suspect else outcome,
    ]


def methods(findings: ReportFindings) -> Section:
    stored, history = findings.stored, findings.history
    config = stored.config
    person = config.participant
    details = (
        person.id,
        number(person.mass_kg, "g", " kg"),
        number(person.height_m, "g", " m"),
        number(person.age_y, "g", " years"),
        person.sex,
    )
    streams = (
        f"{kind}: {layout.name}, {counted(len(layout.labels), 'channel')}"
        + (f" at {layout.rate_hz:g} Hz" if layout.rate_hz else "")
        for kind, layout in history.layouts.items()
    )
    facts = [
        ("Participant", ", ".join(filter(None, details))),
        ("Seed", str(config.seed)),
        ("Streams", "; ".join(streams)),
        ("Exoskeleton", "virtual" if findings.is_simulated else config.exoskeleton.driver),
        *_models(findings),
    ]
    for part, start in stored.manifest.parts.items():
        versions = ", ".join(f"{name} {version}" for name, version in start.versions.items())
        facts.append(("Software" if part == 1 else f"Software, part {part}", versions))
    settings = yaml.safe_dump(config.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
    shown = Facts([(name, value) for name, value in facts if value])
    return Section("Methods", [_protocol(findings), shown, Verbatim(settings, "Every setting")])


def _protocol(findings: ReportFindings) -> str:
    config, history = findings.stored.config, findings.history
    protocol, search = config.protocol, config.search
    proposer = {"cma": "CMA-ES", "bayesian": "Bayesian optimization"}.get(search.method)
    warm = ", starting from an earlier session" if config.warm_start else ""
    ties = f" with ties within {search.threshold_pct:g} %" if findings.cost.source.is_ratio else ""
    return (
        f"The protocol set {protocol.baseline_s:g} s of baseline walking at zero torque, "
        f"{protocol.familiarisation_s:g} s of familiarisation and {protocol.condition_s:g} s a "
        f"condition (longer if it lacked {protocol.min_strides} good strides, or if the mask put "
        f"the estimator in doubt), with costs from {findings.cost.origin}. "
        f"{proposer or f'The optimizer {search.method}'} proposed the conditions{warm}, and each "
        f"generation was ranked pairwise{ties}. The search covered "
        f"{counted(len(history.results), 'condition')} in "
        f"{counted(len(history.rankings), 'generation')} and {history.search_s / 60:.1f} minutes."
    )


def _models(findings: ReportFindings) -> list[tuple[str, str]]:
    used = dict.fromkeys(started.sensors for _, started in findings.history.phases)
    try:
        models = findings.stored.models if used else {}
    except InputError as error:
        return [("Model", f"unknown: {error}")]
    return [(f"Model, {each}", _describe(models[each].card)) for each in used if each in models]


def _describe(card: Card) -> str:
    text = f"{card.name} (family {card.family}, {counted(len(card.channels), 'channel')})"
    if training := card.training:
        text += (
            f", fitted to {training.strides} strides of {len(training.subjects)} people in "
            f"{training.data} ({training.source}; SHA-256 {training.sha256[:12]})"
        )
    if card.calibration_w:
        text += f", calibrated to {card.calibration_w:g} W"
    return text
