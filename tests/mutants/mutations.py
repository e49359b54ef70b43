"""The slips that are made in a solution: in its code, and in what it returns."""

import ast
import copy
import dataclasses
import functools
from numbers import Integral, Real

import numpy as np

from mclib import Estimate
from tests.mutants.replay import same

_OPPOSITE = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Lt: ast.Gt,
    ast.LtE: ast.GtE,
    ast.Gt: ast.Lt,
    ast.GtE: ast.LtE,
}


def _slips(node):
    """Yield what a node becomes by a wrong sign, a lost factor or a wrong constant."""
    match node:
        case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
            yield ast.BinOp(left, _OPPOSITE[type(op)](), right)
        case ast.AugAssign(target, ast.Add() | ast.Sub() as op, value):
            yield ast.AugAssign(target, _OPPOSITE[type(op)](), value)
        case ast.UnaryOp(ast.USub(), operand):
            yield operand
        case ast.Compare(left, [op], rest) if type(op) in _OPPOSITE:
            yield ast.Compare(left, [_OPPOSITE[type(op)]()], rest)
        case ast.BinOp(left, ast.Mult(), right):
            yield from (left, right)
        case ast.BinOp(left, ast.Div(), _):
            yield left
        case ast.Call(ast.Attribute(attr="sqrt"), [argument]):
            yield argument
        case ast.Constant(int() as value) if not isinstance(value, bool):
            yield ast.Constant(value + 1)
        case ast.Constant(float() as value):
            yield ast.Constant(2 * value or 1.0)


class _Replace(ast.NodeTransformer):
    def __init__(self, old, new):
        self.old, self.new = old, new

    def visit(self, node):
        return self.new if node is self.old else self.generic_visit(node)


def _in_context(node, parents):
    """A constant says little by itself, so it is shown inside its expression."""
    while isinstance(node, ast.Constant | ast.UnaryOp | ast.Slice | ast.Tuple):
        node = parents[node]
    return node


def code_mutants(function):
    """Yield a description and a tree for each slip in a ``def`` or a ``lambda``."""
    parents = {c: p for p in ast.walk(function) for c in ast.iter_child_nodes(p)}
    body = function.body if isinstance(function.body, list) else [function.body]
    for node in (node for statement in body for node in ast.walk(statement)):
        context = _in_context(node, parents)
        for slip in _slips(node):
            tree, old, new, shown = copy.deepcopy((function, node, slip, context))
            tree = ast.fix_missing_locations(_Replace(old, new).visit(tree))
            after = ast.unparse(new if shown is old else shown)
            yield f"{ast.unparse(context)} → {after}".replace("\n", " "), tree


def _along_draws(change):
    """Apply `change` only to an array long enough to be a sample."""
    return lambda x: change(x) if np.ndim(x) and len(x) >= 10 else x


_OUTPUTS = {
    "negated": lambda x: -x,
    "a quarter larger": lambda x: 1.25 * x,
    "replaced by its mean": _along_draws(lambda x: 0 * x + x.mean(axis=0)),
    "sorted": _along_draws(lambda x: np.sort(x, axis=0)),
    "shrunk": _along_draws(lambda x: x.mean(axis=0) + 0.3 * (x - x.mean(axis=0))),
    "first half repeated": _along_draws(lambda x: np.resize(x[: len(x) // 2], x.shape)),
}


def _changed(change, value):
    if isinstance(value, Estimate):
        return dataclasses.replace(value, value=_changed(change, value.value))
    if isinstance(value, dict):
        return {key: _changed(change, item) for key, item in value.items()}
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(_changed(change, item) for item in value)
    if isinstance(value, tuple):
        return tuple(_changed(change, item) for item in value)
    if isinstance(value, bool | np.bool_):
        return not value if change is _OUTPUTS["negated"] else value
    if isinstance(value, str):
        return f"not {value}" if change is _OUTPUTS["negated"] else value
    if isinstance(value, list) and not all(isinstance(item, Real) for item in value):
        return [_changed(change, item) for item in value]
    if isinstance(value, Real | list | np.ndarray):
        changed = change(np.asarray(value, dtype=float))
        whole = isinstance(value, Integral) and changed % 1 == 0
        return int(changed) if whole else changed[()]
    return value


def output_mutants(part):
    """Yield a name, a new part and a growing list of its effects, for each way of
    spoiling what `part` gives. An effect is true if a value really changed."""
    for name, change in _OUTPUTS.items():
        effects = []
        yield name, _spoilt(part, change, effects), effects


def _spoilt(value, change, effects):
    if callable(value):
        spoilt = lambda *a, **k: _spoilt(value(*a, **k), change, effects)
        return functools.wraps(value)(spoilt)
    changed = _changed(change, value)
    effects.append(not same(changed, value))
    return changed
