"""The text markers that go into a session's XDF and onto its LSL marker stream."""

from hilo.session import records as rec
from hilo.session.step import Step


def markers(step: Step) -> list[str]:
    return [text for record in step.records if (text := _marker(record))]


def _marker(record: rec.Record) -> str | None:
    match record:
        case rec.PhaseStarted():
            return f"phase {record.phase}"
        case rec.ConditionStarted():
            return f"condition {record.condition}"
        case rec.ConditionEnded():
            return f"end condition {record.condition}"
        case rec.Suspected():
            return "suspect"
        case rec.Held():
            return f"hold {record.kind}"
        case rec.Released():
            return "resume"
        case rec.Ended():
            return f"end session {record.status}"
    return None
