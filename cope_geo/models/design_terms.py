"""A user's design table and contrast, as numbers."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import CopeError, counted, listing, option
from ..base.notes import Notes
from ..base.text import plain_signs
from ..stack.stack import LayerStack
from ..stack.tables.table import Table, clean, read_table
from ..stack.time.given import date_texts
from .design_rows import design_order

_FACTOR = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Terms:
    names: list[str]
    matrix: Array
    contrast: Array
    weights: Array | None
    covariance: Array | None
    is_matched: bool = False  # whether the rows named their layers

    @property
    def target(self) -> str:
        terms = [
            f"{'-' if w < 0 else '+'} {_times(abs(float(w)), name)}"
            for name, w in zip(self.names, self.contrast)
            if w
        ]
        return " ".join(terms).removeprefix("+ ")


def _times(factor: float, name: str) -> str:
    """A term that reads back as exactly this factor."""
    if float(f"{factor:g}") == factor:
        return name if factor == 1 else f"{factor:g}*{name}"
    divisor = f"{1 / factor:g}"
    return f"{name}/{divisor}" if 1 / float(divisor) == factor else f"{factor!r}*{name}"


def read_terms(model: Any, n: int, notes: Notes, stack: LayerStack | None = None) -> Terms:
    """`model` is a `Linear`. Rows come in the order of the layers of `stack`."""
    design = model.design
    if isinstance(design, (str, os.PathLike)):
        design = read_table(os.fspath(design))
    columns, labels = _columns(design, notes)
    rows = len(next(iter(columns.values())))
    if rows != n:
        raise CopeError(
            f"{option('design')} has {counted(rows, 'row')} for {counted(n, 'layer')}. Give one "
            "row for each layer, in the order of the layers."
        )
    weights = model.weights
    if isinstance(weights, str):
        if weights not in columns or len(columns) == 1:
            raise CopeError(
                f"{option('weights')} must name a further column of the design: {listing(columns)}."
            )
        weights = columns.pop(weights)
    elif hasattr(weights, "reindex_like") and hasattr(design, "columns"):
        same = weights.index.is_unique and set(weights.index) == set(design.index)
        weights = weights.loc[design.index] if same else weights
    if weights is not None and model.covariance is not None:
        raise CopeError(f"Give {option('weights')} or {option('covariance')}, not both.")
    if weights is not None:
        weights = _numbers(weights, "weights", (n,))
        if not np.all(weights > 0):
            raise CopeError(
                f"{option('weights')} must all be above 0. Leave out the layers that should not "
                "count."
            )
    names = list(columns)
    covariance = None if model.covariance is None else _covariance(model.covariance, n)
    matrix = np.column_stack(list(columns.values()))
    key, order = design_order(labels, columns, stack, notes) if stack else (None, None)
    if order is not None:
        matrix = matrix[order]
        weights = None if weights is None else weights[order]
        covariance = None if covariance is None else covariance[np.ix_(order, order)]
    contrast = _contrast(model.contrast, names)
    notes.remark(f"The fitted terms are: {listing(names, len(names))}.")
    if key in columns and not contrast[names.index(key)]:
        notes.warn(
            f"The column {key!r} matched the design's rows to the layers, and is also fitted as a "
            "term. So the effect is what is left after a straight trend in time. If that is not "
            f"meant, write {key!r} as dates, such as {int(columns[key][0])}-07-01: a column of "
            "dates only matches the rows."
        )
    return Terms(names, matrix, contrast, weights, covariance, order is not None)


def _columns(design: Any, notes: Notes) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """The columns of numbers, and those that label the rows."""
    if isinstance(design, Table):
        return _table_columns(design, notes)
    if hasattr(design, "keys") and len(design.keys()):
        size = np.size(design[next(iter(design.keys()))])
        columns = {str(name): _numbers(design[name], "design", (size,)) for name in design.keys()}  # noqa: SIM118
        index = getattr(design, "index", None)
        return columns, {} if index is None else {str(index.name or "index"): date_texts(index)}
    matrix = _numbers(design, "design", None)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or not matrix.size:
        raise CopeError(
            f"{option('design')} must have one row for each layer and one column for each term."
        )
    return {f"column{k + 1}": column for k, column in enumerate(matrix.T)}, {}


def _table_columns(table: Table, notes: Notes) -> tuple[dict[str, Array], dict[str, list[str]]]:
    columns, labels = {}, {}
    empty: dict[str, list[str]] = {name: [] for name in table.empty}
    for name, cells in (table.columns | empty).items():
        if not any(cells):
            notes.warn(f"The column {name!r} of the design is empty, and was left out.")
        elif not table.is_text(name):
            columns[name] = np.array(table.numbers(name))
        elif len(set(cells)) in (1, len(cells)):  # any other text may stand for groups
            labels[name] = cells
            notes.remark(f"The text column {name!r} of the design was taken as labels.")
        else:
            raise CopeError(
                f"{table.name}: the column {name!r} holds text "
                f"({listing(dict.fromkeys(cells), 4)}). Replace it by columns of 0 and 1, one for "
                "each group, or remove it."
            )
    if not columns:
        raise CopeError(
            f"{table.name} has no column of numbers. Give one column for each term of the model."
        )
    return columns, labels


def _numbers(values: Any, name: str, shape: tuple[int, ...] | None) -> Array:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.all(np.abs(array) < 1e150) or (shape and array.shape != shape):
        size = f" ({' x '.join(map(str, shape))} of them)" if shape else ""
        raise CopeError(f"{option(name)} must hold finite numbers{size}, with none missing.")
    return array


def _covariance(values: Any, n: int) -> Array:
    matrix = _numbers(values, "covariance", (n, n))
    if not np.allclose(matrix, matrix.T, atol=1e-9 * np.abs(matrix).max()) or np.linalg.eigvalsh(
        matrix
    )[0] <= 1e-12 * np.trace(matrix):
        raise CopeError(
            f"{option('covariance')} must be symmetric and positive definite. Check the matrix."
        )
    return matrix / np.diag(matrix).mean()


def _contrast(contrast: Any, names: list[str]) -> Array:
    if isinstance(contrast, str):
        text = clean(contrast)
        text = text if text in names else plain_signs(text)
        if text not in names and re.fullmatch(rf"[-+]?{_FACTOR}(\s*[,; ]\s*[-+]?{_FACTOR})*", text):
            contrast = [float(part) for part in re.split(r"[,;\s]+", text)]
        else:
            contrast = _expression(text, names)
    elif hasattr(contrast, "keys") and all(isinstance(key, str) for key in contrast.keys()):  # noqa: SIM118
        unknown = [key for key in contrast.keys() if key not in names]  # noqa: SIM118
        if unknown:
            raise CopeError(
                f"{option('contrast')} names {listing(unknown)}, but the design's columns are: "
                f"{listing(names, 20)}."
            )
        contrast = [contrast.get(name, 0) for name in names]
    vector = _numbers(np.ravel(contrast), "contrast", (len(names),))
    if not vector.any():
        raise CopeError(
            f"{option('contrast')} is zero for every column. Name the column to test: "
            f"{listing(names)}."
        )
    return vector


def _expression(text: str, names: list[str]) -> Array:
    """A sum of terms such as 0.5*a - b/2. Names may hold spaces and signs, and may be quoted."""
    names = names if text in names else [plain_signs(name) for name in names]
    choices = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    term = re.compile(
        rf"\s*([-+]?)\s*(?:({_FACTOR})\s*\*?\s*)??[\"'`]?({choices})[\"'`]?\s*(?:([*/])\s*({_FACTOR}))?\s*(?=[-+]|$)",
        re.I,
    )
    vector, at = np.zeros(len(names)), 0
    while at < len(text) or not at:
        match = term.match(text, at)
        if not match or match.end() == at or (match.group(4) == "/" and not float(match.group(5))):
            raise CopeError(
                f"{option('contrast')} {text!r} is not a column of the design, or a sum such as "
                f"0.5*a - b. The columns are: {listing(names, 20)}."
            )
        sign, before, name, operator, after = match.groups()
        factor = float(before or 1) * (1 / float(after) if operator == "/" else float(after or 1))
        position = (
            names.index(name)
            if name in names
            else [other.lower() for other in names].index(name.lower())
        )
        vector[position] += -factor if sign == "-" else factor
        at = match.end()
    return vector
