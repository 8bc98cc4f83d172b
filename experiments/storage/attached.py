"""Breaths kept beside a finished session: times on its clock, watts, and nothing else."""

import numpy as np

from devices.files.tables.table import open_table
from experiments.storage.stored import StoredSession
from experiments.tables import write_csv
from hilo.errors import InputError
from hilo.observations import Breath

BREATHS_FILE = "breaths.csv"
_COLUMNS = ["time_s", "watts"]


def breaths_of(session: StoredSession) -> list[Breath]:
    """The attached breaths if there are any, or else those that the session recorded."""
    path = session.folder.file(BREATHS_FILE)
    if not path.exists():
        return session.history.evidence.breaths
    table = open_table(path)
    if [column.name for column in table.columns] != _COLUMNS:
        raise InputError(f"{path} is not as `hilo attach` wrote it. Attach the export again.")
    rows = table.read()
    rows = rows[np.isfinite(rows).all(axis=1)]
    return [Breath(*row) for row in rows[np.argsort(rows[:, 0], kind="stable")].tolist()]


def write_breaths(session: StoredSession, breaths: list[Breath]) -> None:
    rows = ({"time_s": breath.time_s, "watts": breath.watts} for breath in breaths)
    write_csv(session.folder.file(BREATHS_FILE), _COLUMNS, rows)
