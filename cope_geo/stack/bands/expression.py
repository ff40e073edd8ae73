"""Arithmetic and conditions on bands, such as (B5 - B4) / (B5 + B4) or SCL in (4, 5).

The syntax is Python's, but the text is never run: its tree is turned into calls from the tables
below. All values are floats. A condition gives 1 or 0, and NaN is missing throughout.
"""

from __future__ import annotations

import ast
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, Union

import numpy as np

from ...base.arrays import Array
from ...base.errors import CopeError, counted, option

LONGEST = 1000  # characters
DEEPEST = 50  # operations within operations


def _truth(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(a: Any, b: Any) -> Any:
        return _unless_missing(np.asarray(test(a, b), np.float32), a, b)

    return apply


def _on_bits(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(a: Any, b: Any) -> Any:
        bits = operation(np.asarray(a).astype(np.int64), np.asarray(b).astype(np.int64))
        is_small = np.min(bits, initial=0) > -(2**24) and np.max(bits, initial=0) < 2**24
        return _unless_missing(np.asarray(bits, np.float32 if is_small else np.float64), a, b)

    return apply


def _unless_missing(result: Array, *operands: Any) -> Array:
    for operand in operands:
        missing = np.isnan(operand)
        if missing.any():
            result = np.where(missing, np.nan, result)
    return result


def _either(a: Any, b: Any) -> Array:
    """One true side is enough, though the other is missing."""
    return np.where((abs(a) > 0) | (abs(b) > 0), np.float32(1), abs(a) + abs(b))


def _where(condition: Any, a: Any, b: Any) -> Array:
    return _unless_missing(np.where(condition != 0, a, b), condition)


_COMPARISONS = {
    "Lt": np.less, "LtE": np.less_equal, "Gt": np.greater, "GtE": np.greater_equal,
    "Eq": np.equal, "NotEq": np.not_equal,
}  # fmt: skip
_BITS = {
    "BitAnd": np.bitwise_and, "BitOr": np.bitwise_or, "BitXor": np.bitwise_xor,
    "LShift": np.left_shift, "RShift": np.right_shift,
}  # fmt: skip
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "abs": (np.abs, 1), "sqrt": (np.sqrt, 1), "log": (np.log, 1), "log10": (np.log10, 1),
    "exp": (np.exp, 1), "min": (np.minimum, 2), "max": (np.maximum, 2), "where": (_where, 3),
}  # fmt: skip
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": np.add, "Sub": np.subtract, "Mult": np.multiply, "Div": np.true_divide,
    "FloorDiv": np.floor_divide, "Mod": np.mod, "Pow": np.power,
    "USub": np.negative, "UAdd": np.positive,
    "And": _truth(np.logical_and), "Or": _either,
    **{name: _truth(test) for name, test in _COMPARISONS.items()},
    **{name: _on_bits(operation) for name, operation in _BITS.items()},
    **{name: function for name, (function, _) in _FUNCTIONS.items()},
}  # fmt: skip


class _Call(NamedTuple):
    """A name from `_OPERATIONS`, or In. That, And and Or take any number of operands."""

    operation: str
    operands: tuple[Any, ...]


_Node = Union[_Call, str, float]


@dataclass(frozen=True)
class Expression:
    text: str
    tree: _Node

    @property
    def names(self) -> tuple[str, ...]:
        """The bands that it uses, in order."""
        return tuple(dict.fromkeys(_names(self.tree)))

    @property
    def is_condition(self) -> bool:
        return _is_condition(self.tree)

    def __call__(self, values: Mapping[str, Array]) -> Array:
        """NaN where a band that matters is missing, or the result is not finite."""
        with np.errstate(all="ignore"):
            result = np.asarray(_value(self.tree, values))
        infinite = np.isinf(result)
        return np.where(infinite, np.nan, result) if infinite.any() else result


def parse(text: str, option_name: str) -> Expression:
    text = " ".join(text.split())
    try:
        if len(text) > LONGEST:
            raise CopeError(f"it has more than {LONGEST} characters. Shorten it.")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                body = ast.parse(text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise CopeError(
                "it is not a whole expression. Check its brackets and signs, as in "
                "(B5 - B4) / (B5 + B4) or SCL == 4."
            ) from None
        expression = Expression(text, _node(body, 0))
        if not expression.names:
            raise CopeError("it names no band. Use one, as in B5 / B4.")
    except CopeError as error:
        shown = text if len(text) <= 80 else text[:77] + "..."
        raise CopeError(f"{option(option_name)} cannot be {shown!r}: {error.marked}") from None
    return expression


def _node(node: ast.expr, depth: int) -> _Node:
    if depth > DEEPEST:
        raise CopeError(f"it nests more than {DEEPEST} operations. Simplify it.")

    def within(*parts: ast.expr) -> tuple[_Node, ...]:
        return tuple(_node(part, depth + 1) for part in parts)

    name = type(getattr(node, "op", None)).__name__
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Constant):
        if isinstance(node.value, str):  # a band whose name has spaces or signs
            return node.value
        if isinstance(node.value, (int, float)) and abs(node.value) < 1e300:
            return float(node.value)
    if isinstance(node, ast.BoolOp):
        return _Call(name, within(*node.values))
    if isinstance(node, ast.UnaryOp):
        (operand,) = within(node.operand)
        if name == "Not" or (name == "Invert" and _is_condition(operand)):
            return _Call("Eq", (operand, 0.0))
        return _Call("BitXor", (operand, -1.0)) if name == "Invert" else _Call(name, (operand,))
    if isinstance(node, ast.BinOp) and name in _OPERATIONS:
        operands = within(node.left, node.right)
        if name == "BitXor" and not all(map(_is_condition, operands)):
            raise CopeError("^ is not a power here. Write ** for one, as in B4 ** 2.")
        if all(map(_is_condition, operands)):
            name = {"BitAnd": "And", "BitOr": "Or", "BitXor": "NotEq"}.get(name, name)
        return _Call(name, operands)
    if isinstance(node, ast.Compare):
        return _comparison(node, within)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        name = node.func.id.lower()
        if name in _FUNCTIONS:
            if len(node.args) != _FUNCTIONS[name][1]:
                raise CopeError(f"give {name} {counted(_FUNCTIONS[name][1], 'value')}.")
            return _Call(name, within(*node.args))
    raise CopeError(
        "it may hold only band names, numbers, arithmetic, comparisons, the signs & | ~ >> <<, "
        f"the words and, or, not and in, and the functions {', '.join(_FUNCTIONS)}."
    )


def _comparison(node: ast.Compare, within: Callable[..., tuple[_Node, ...]]) -> _Node:
    tests: list[_Node] = []
    for left, sign, right in zip([node.left, *node.comparators], node.ops, node.comparators):
        name = type(sign).__name__
        if len(node.ops) > 1 and isinstance(right, ast.BinOp) and type(right.op).__name__ in _BITS:
            raise CopeError(
                "& and | act before a comparison does. Put each comparison in brackets, as in "
                "(SCL == 4) | (SCL == 5)."
            )
        if name in _COMPARISONS:
            tests.append(_Call(name, within(left, right)))
            continue
        listed = right.elts if isinstance(right, (ast.Tuple, ast.List, ast.Set)) else [right]
        if name not in ("In", "NotIn") or not listed:
            raise CopeError("compare with ==, or with a list of values, as in SCL in (4, 5).")
        found = _Call("In", within(left, *listed))
        tests.append(found if name == "In" else _Call("Eq", (found, 0.0)))
    return tests[0] if len(tests) == 1 else _Call("And", tuple(tests))


def _names(node: _Node) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, _Call):
        for operand in node.operands:
            yield from _names(operand)


def _is_condition(node: _Node) -> bool:
    return isinstance(node, _Call) and node.operation in (*_COMPARISONS, "And", "Or", "In")


def _value(node: _Node, values: Mapping[str, Array]) -> Any:
    if not isinstance(node, _Call):
        return values[node] if isinstance(node, str) else node
    operands = [_value(operand, values) for operand in node.operands]
    if node.operation == "In":
        first, *listed = operands
        found = reduce(np.logical_or, (first == one for one in listed))
        return _unless_missing(np.asarray(found, np.float32), *operands)
    operation = _OPERATIONS[node.operation]
    value = reduce(operation, operands) if node.operation in ("And", "Or") else operation(*operands)
    return value if np.ndim(value) else float(value)  # a numpy scalar would double the precision
