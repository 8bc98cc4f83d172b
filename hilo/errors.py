"""Errors meant for the user. Each message names the cause and the remedy."""


class HiloError(Exception):
    """Base of every error that is shown without a traceback."""


class InputError(HiloError):
    """A file, setting or argument is wrong. Commands exit with 2."""


class DeviceError(HiloError):
    """A stream, the exoskeleton or the disk failed. Commands exit with 3."""
