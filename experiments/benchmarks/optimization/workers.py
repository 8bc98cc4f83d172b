"""Where runs are walked: this machine's cores, or a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from joblib import Parallel, cpu_count, parallel_config

from experiments.benchmarks.optimization.settings import OptimizationSettings
from hilo.errors import InputError

_CONNECT_TIMEOUT_S = 10
_FEWEST_CALLS_TO_SHARE = 8  # starting a process takes as long as several runs


def completed(calls: Sequence[Any], settings: OptimizationSettings) -> Iterator[Any]:
    """The results of joblib's delayed calls, as each finishes."""
    if not calls:
        return
    if settings.cluster:
        with _dask(settings.cluster):
            yield from Parallel(n_jobs=-1, return_as="generator_unordered")(calls)
    else:
        jobs = settings.jobs or (cpu_count() if len(calls) >= _FEWEST_CALLS_TO_SHARE else 1)
        yield from Parallel(n_jobs=jobs, return_as="generator_unordered")(calls)


@contextmanager
def _dask(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("cluster: Dask is not installed. Install hilo[cluster].") from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"cluster: cannot use a Dask scheduler at {address} ({error}). "
            "Start one, or leave `cluster` unset to run here."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                f"cluster: the scheduler at {address} has no workers. "
                "Start some, with this version of hilo installed."
            ) from None
        with parallel_config(backend="dask"):
            yield
