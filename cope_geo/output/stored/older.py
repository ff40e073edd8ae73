"""A result from a file that holds only scores for its own thresholds, and a record."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...base.errors import CopeError
from ...base.notes import OF_FILE, Note
from ...base.options import build, options_of
from ...job.saving import command_words
from ...job.settings import Settings, read_thresholds
from ...models.quantity import Quantity, Units, quoted
from ...models.words import claim_of
from ...result.compound import Placed, join
from ...result.parts import Condition, Joint, Part
from ...result.record import Facts, Record
from ...result.result import Result
from ...stats.critical.tolerance import Bars
from ...stats.laws.fixed import Fixed
from ..layers import RUN

_OF_DELIVERY = ("regions", "to_crs", "label")
_EDITED = f"the settings in its table {RUN} were edited"


class Unusable(Exception):
    """Its text says what the file lacks."""

    def of(self, path: str) -> CopeError:
        return CopeError(
            f"{path} cannot be read as a whole result of cope-geo: {str(self).rstrip('.')}. Give "
            "the GeoPackage of all layers as the run wrote it, or run the analysis again."
        )


def conditions_of(name: str, record: Mapping[str, Any]) -> list[Condition]:
    """One for each threshold, in such words as the record allows."""
    if record.get("method") == "compound":
        return [Condition(f"the condition of {name} is met", "", name, "", 0.0, True, "")]
    options, settings = _settings(record)
    noun = {"linear": "effect", None: "quantity"}.get(record.get("model"), record.get("model"))
    called = quoted(options.get("name", "")) or name
    scope = f"in {options['period']}" if "period" in options else ""
    if {"baseline", "future"} <= set(options):
        scope = f"from {options['baseline']} to {options['future']}"
    title, units = f"{str(noun).capitalize()} in {called}", str(record.get("units") or "")
    above, conditions = settings.sign > 0, []
    for threshold in settings.thresholds:
        words = claim_of(_quantity(title, scope, units), threshold, above=above)
        clause = f"{words.subject} {words.does}"
        conditions.append(Condition(clause, scope, title, units, threshold, above, ""))
    return conditions


def as_result(name: str, record: Mapping[str, Any], held: Sequence[Placed], path: str) -> Result:
    """`held` has an entry for each threshold."""
    first = held[0].claim
    if isinstance(first, Joint) or record.get("method") == "compound":
        return join([replace(held[0], name="")], is_any=record.get("model") == "any_of")
    try:
        return _single(name, record, held, [one.claim for one in held])
    except Unusable as error:
        raise error.of(path) from error


def texts(stored: Any) -> list[str]:
    """A run stores a JSON list. What a user typed in its place is one text."""
    with suppress(ValueError, TypeError):
        if isinstance(items := json.loads(stored), list):
            return list(map(str, items))
    return [str(stored)] if stored else []


def _single(
    name: str, record: Mapping[str, Any], held: Sequence[Placed], parts: Sequence[Any]
) -> Result:
    first: Part = parts[0]
    words, (options, settings) = first.condition, _settings(record)
    thresholds = tuple(part.condition.threshold for part in parts)
    n = record.get("n")
    stated = settings.thresholds, settings.sign > 0, settings.confidence
    if stated != (thresholds, words.above, first.confidence) or not isinstance(n, int):
        raise Unusable(_EDITED)
    notes = [
        *(Note(text) for text in texts(record.get("notes"))),
        *(Note(text, True) for text in first.warnings),
        Note(_lacks(name, record), True, OF_FILE),
    ]
    own = {*options_of(Settings), *_OF_DELIVERY}
    asked = {key: value for key, value in options.items() if key not in own}
    model, method = str(record.get("model")), str(record.get("method"))
    leading = () if "before" in asked else first.inputs
    command = command_words(model, leading, asked) if record.get("command") else ()
    return Result(
        held[0].grid,
        held[0].layout,
        Fixed(thresholds, tuple(part.statistic * settings.sign for part in parts)),
        settings,
        tuple(first.critical),
        method,
        replace(_quantity(words.quantity, words.scope, words.units), name=options.get("name", "")),
        Record(model, tuple(first.inputs), asked, command),
        tuple(notes),
        Facts(n, settings.n_boot, settings.seed),
        is_band=method == "band",
        bars=_bars(record, thresholds) if settings.tolerance else {},
        is_in_period=held[0].is_in_period,
    )


def _lacks(name: str, record: Mapping[str, Any]) -> str:
    version = record["format"]
    cause = f"is of format {version}" if version < 3 else "was saved anew by another program"
    return (
        f"{name} {cause}, and so holds its sets but not the estimate or its standard error. It "
        "gives no averages of regions, and no other thresholds. Run the analysis again for those."
    )


def _quantity(title: str, scope: str, units: str) -> Quantity:
    variable = f"the {title[:1].lower()}{title[1:]}"
    return Quantity("level", title, variable, scope=scope, units=Units.stated(units))


def _settings(record: Mapping[str, Any]) -> tuple[dict[str, Any], Settings]:
    try:
        options = dict(json.loads(record["settings"]))
        read_thresholds(options["threshold"])  # a finished run has some, if only those it picked
        return options, build(Settings, options)
    except (ValueError, TypeError, LookupError) as error:
        raise Unusable(_EDITED) from error


def _bars(record: Mapping[str, Any], thresholds: Sequence[float]) -> dict[float, Bars]:
    try:
        inner, outer = (json.loads(record[side]) for side in ("a_inner", "a_outer"))
        return {c: Bars(float(inner[at]), float(outer[at])) for at, c in enumerate(thresholds)}
    except (ValueError, TypeError, LookupError) as error:
        raise Unusable(_EDITED) from error
