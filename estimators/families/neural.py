"""Training shared by the neural families. Only fitting needs torch: estimates run on numpy."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import Field

from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.settings import Settings


class NeuralOptions(Settings):
    epochs: int = Field(20, ge=1, le=10_000, description="Passes over the training data")
    batch_size: int = Field(64, ge=1, le=65_536, description="Examples per step")
    learning_rate: float = Field(4.9e-4, gt=0, le=1, description="Adam's, at the start")
    l2: float = Field(0.035, ge=0, le=100, description="Penalty on the squared weights")


@contextmanager
def seeded_torch(seed: int) -> Iterator[Any]:
    """torch, with a generator that neither reads nor disturbs anyone else's."""
    try:
        import torch
    except ImportError:
        raise InputError(
            "training this estimator needs torch, which is in the extra `neural`. "
            'Install it from the project folder with: pip install ".[neural]" (hilo[neural])'
        ) from None
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield torch


def minimise(
    torch: Any,
    network: Any,
    loss: Callable[[Any], Any],
    examples: int,
    options: NeuralOptions,
    per_epoch: int | None = None,
) -> None:
    """Adam on `loss(indices)`. The rate decays to zero, so no data is spent on early stopping."""
    per_epoch = per_epoch or examples
    groups = [
        {"params": [parameter], "weight_decay": options.l2 if parameter.ndim > 1 else 0.0}
        for parameter in network.parameters()
    ]
    optimizer = torch.optim.Adam(groups, lr=options.learning_rate, fused=True)
    steps = options.epochs * math.ceil(per_epoch / options.batch_size)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    torch.set_flush_denormal(True)  # L2 drives idle weights so near zero that arithmetic crawls
    try:
        for _ in range(options.epochs):
            for indices in torch.randperm(examples)[:per_epoch].split(options.batch_size):
                optimizer.zero_grad()
                loss(indices).backward()
                optimizer.step()
                schedule.step()
    finally:
        torch.set_flush_denormal(False)


def output_scale(watts: Floats) -> Floats:
    """Mean and SD: a network's output is in SDs from the mean."""
    return np.array([watts.mean(), max(watts.std(), 1.0)])


def as_array(parameter: Any) -> Samples:
    return np.array(parameter.detach().numpy())
