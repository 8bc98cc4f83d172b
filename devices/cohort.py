"""The released name of `devices.virtual.cohort`."""

from devices.virtual.cohort import *  # noqa: F403
