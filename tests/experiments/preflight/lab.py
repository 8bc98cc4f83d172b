"""A virtual lab whose truth can differ from the settings that read it."""

from contextlib import closing
from pathlib import Path

from devices.virtual.direct import DirectRig
from devices.virtual.settings import LabPlan
from experiments.lab.demo import demo_config
from experiments.lab.preflight.checklist import Checklist
from experiments.storage.config import UserSettings
from hilo.channels import StreamKind
from hilo.streams import Chunk


def settings(*overrides):
    return demo_config(UserSettings(list(overrides)))


def open_rig(config, mass_kg=None, spoil=None):
    """`spoil` maps a stream to a function from its times and values to what is sent instead."""
    plan = LabPlan(
        walker=config.walker,
        faults=config.faults,
        seed=config.seed,
        mass_kg=mass_kg or config.participant.mass_kg,
        kinds=list(config.streams.named()),
    )
    rig = DirectRig(plan, config.streams, config.exoskeleton)
    pull = rig.pull

    def spoiled():
        chunks = pull()
        for kind, change in (spoil or {}).items():
            if chunk := chunks.get(StreamKind(kind)):
                chunks[StreamKind(kind)] = Chunk(*change(chunk.times_s, chunk.values.copy()))
        return chunks

    rig.pull = spoiled
    return rig


def check(*overrides, mass_kg=None, spoil=None, **options):
    config = settings(*overrides)
    with closing(open_rig(config, mass_kg, spoil)) as rig:
        return Checklist(config, Path(), **{"listen_s": 7} | options).run(rig)


def codes(findings):
    return sorted(each.code.value for each in findings)


def fault(kind, **fields):
    return f"faults=[{{{','.join(f'{k}:{v}' for k, v in {'kind': kind, **fields}.items())}}}]"


def mapped(kind, **labels):
    return [f"streams.{kind}.channels.{role}={label}" for role, label in labels.items()]


def signs(**values):
    return [f"streams.plates.signs.force_{role}={sign}" for role, sign in values.items()]
