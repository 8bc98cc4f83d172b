"""Linear limits between a controller's parameters, written as `peak + fall <= 65`."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hilo.arrays import Floats

_MAX_CHARACTERS = 300
_LARGEST = 1e100  # of any term, so that no product overflows
_FORM = "Write sums of parameters with <= or >=, as in 'peak + 2 * fall <= 65'"


@dataclass(frozen=True, slots=True)
class Limit:
    """weights . row <= bound, where a row is the left leg's values and then the right leg's."""

    text: str
    weights: tuple[float, ...]
    bound: float


def parse_limit(text: str, column_of: Callable[[str], int], width: int) -> list[Limit]:
    """One limit for each comparison in `text`. It is parsed as arithmetic, and never run."""
    try:
        if len(text) > _MAX_CHARACTERS or "#" in text:  # what follows a # would be dropped
            raise SyntaxError
        tree = ast.parse(text.replace("≤", "<=").replace("≥", ">=").strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"the limit {text[:60]!r} cannot be read. {_FORM}") from None
    if not isinstance(tree, ast.Compare):
        raise ValueError(f"the limit {text!r} compares nothing. {_FORM}")
    sides = [_linear(node, text, column_of, width) for node in (tree.left, *tree.comparators)]
    limits = []
    for operator, (left, right) in zip(tree.ops, pairwise(sides), strict=True):
        if not isinstance(operator, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            raise ValueError(f"the limit {text!r} is not an inequality. {_FORM}")
        excess = left - right if isinstance(operator, ast.Lt | ast.LtE) else right - left
        if not excess[:-1].any():
            raise ValueError(f"the limit {text!r} limits no parameter. {_FORM}")
        limits.append(Limit(text, tuple(excess[:-1].tolist()), float(-excess[-1])))
    return limits


def _linear(node: ast.expr, text: str, column_of: Callable[[str], int], width: int) -> Floats:
    """A weight for each column, then the constant term."""

    def of(inner: ast.expr) -> Floats:
        return _linear(inner, text, column_of, width)

    terms = None
    match node:
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            terms = np.append(np.zeros(width), float(number))
        case ast.Name(id=name):
            terms = np.eye(width + 1)[column_of(name)]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
            terms = -of(node.operand) if isinstance(sign, ast.USub) else of(node.operand)
        case ast.BinOp(op=ast.Add() | ast.Sub() as sign):
            terms = of(node.left) + (-1 if isinstance(sign, ast.Sub) else 1) * of(node.right)
        case ast.BinOp(op=ast.Mult() | ast.Div() as operator):
            left, right = of(node.left), of(node.right)
            if isinstance(operator, ast.Mult) and not (left[:-1].any() and right[:-1].any()):
                terms = left * right[-1] if left[:-1].any() else right * left[-1]
            elif not right[:-1].any() and abs(right[-1]) > 1 / _LARGEST:
                terms = left / right[-1]
    if terms is None or np.abs(terms).max() > _LARGEST:
        raise ValueError(f"the limit {text!r} is not linear in the parameters. {_FORM}")
    return np.asarray(terms)
