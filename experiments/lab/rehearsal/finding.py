"""Moved to `experiments.lab.rehearsal.lab_file`."""

from experiments.lab.rehearsal.lab_file import load_lab_settings

__all__ = ["load_lab_settings"]
