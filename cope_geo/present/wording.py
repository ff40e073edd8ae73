"""The claim of a run, in a planner's words."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..analysis.analysis import Analysis
from ..models.words import Asked, with_units
from ..stack.options import LONGEST_NAME
from ..stack.stack import LayerStack
from .promise import Promise

LEANING = "Undecided; by the best estimate "
VERDICT_LABELS = {
    "all_in": "All of it passes",
    "partly_in": "Some part of it passes",
    "undecided": "Undecided",
    "all_out": "None of it passes",
    "no_data": "No data",
}
AVERAGE_LABELS = {
    "yes": "Passes",
    "undecided": "Undecided",
    "no": "Does not pass",
    "none": "No average",
}


@dataclass(frozen=True)
class Wording:
    """`does` and `does_not` complete a sentence about a place, as in "warms by 2 °C or more".

    With `is_denial`, it is `does` that holds the "not". `named` is the subject for a legend, and
    empty unless the user named the quantity. `can_fall_short` says whether those words alone tell
    what a place that does not pass is like.
    """

    subject: str
    does: str
    does_not: str
    scope: str
    level: str
    promise: Promise
    estimate: str
    units: str = ""
    named: str = ""
    is_denial: bool = False
    can_fall_short: bool = False

    @property
    def quantity(self) -> str:
        """The title of a scale of the estimate."""
        if self.units and self.estimate.endswith(")"):
            return f"{self.estimate}, {self.units}"
        return self.estimate + (f" ({self.units})" if self.units else "")

    @property
    def labels(self) -> dict[str, str]:
        """Legend entries for every class and layer."""
        sure, it = f"({self.promise.tag})", self.named or "it"
        does, does_not = (f"{self.named} {one}".strip() for one in (self.does, self.does_not))
        return {
            "confident_in": f"{sentence_case(does)} {sure}",
            "undecided_in": f"{LEANING}{it} {self.does}",
            "undecided_out": "Undecided; the best estimate falls short"
            if self.can_fall_short and not self.named
            else f"{LEANING}{it} {self.does_not}",
            "confident_out": f"{sentence_case(does_not)} {sure}",
            "inner": f"{sentence_case(does)} {sure}",
            "estimated": f"{sentence_case(does)} (best estimate)",
            "outer": f"Possibly {does} (ruled out elsewhere, {self.promise.tag})",
            "contour": f"The estimate{f' of {it}' if self.named else ''} equals {self.level}",
        }

    @property
    def verdict_labels(self) -> dict[str, str]:
        """Legend entries for the regions."""
        sure = f" ({self.promise.strict_tag})"
        it, plain = self.named or "it", self.does_not if self.is_denial else self.does
        if self.named:
            every, none = (f"In all of it, {it} {one}" for one in (self.does, self.does_not))
            some = f"In some part of it, {it} {self.does}"
        else:
            every, none = f"All of it {plain}", f"None of it {plain}"
            every, none = (none, every) if self.is_denial else (every, none)
            some = f"Some part of it {self.does}"
        return VERDICT_LABELS | {
            "all_in": every + sure,
            "partly_in": some + sure,
            "undecided": f"Undecided whether {it} {plain}",
            "all_out": none + sure,
        }

    @property
    def question(self) -> str:
        return f"Where {self._clause(self.does)}"

    def _clause(self, does: str) -> str:
        return f"{self.subject} {does} {self.scope}".strip()

    def finding(self, inner: float, outer: float, valid: float, unit: str) -> str:
        """The claim in one sentence, from the sizes of the inner set, the outer set and the map."""
        start, claim = self.promise.opening, self._clause(self.does)
        least, most = self.promise.bounds(inner, outer, valid)
        whole = f"the {extent(valid, unit)} analysed"
        if most == 0 or least == valid:
            # "No place where it does not" and "does not throughout" are both misread.
            plain = self._clause(self.does_not) if self.is_denial else claim
            if (most == 0) == self.is_denial:
                return f"{start}, {plain} throughout {whole}."
            return f"{start}, there is no place in {whole} where {plain}."
        at_most = f"at most {extent(most, unit)} ({percent(most / valid)}) of {whole}"
        if least == 0:
            rest = "none can be ruled out either" if most == valid else f"it may be so on {at_most}"
            return f"{start}, no place can be named where {claim}, but {rest}."
        span = f"at least {extent(least, unit)} ({percent(least / valid)}) and {at_most}"
        if self.is_denial:
            return f"{start}, the area where {claim} is {span}."
        return f"{start}, {claim} on {span}."


def quantity_name(stack: LayerStack) -> str:
    """What a layer holds: "the JJA mean of air temperature", or "“Summer heat” (JJA mean)"."""
    source, given = stack.sources[0], _given_name(stack)
    name = source.standard_name.replace("_", " ") or source.long_name or source.variable
    name = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
    layer = next((layer for layer in stack.layers if layer.aggregate), None)
    if layer is None:
        return given or name or "the value"
    season = str(stack.season)
    months = ""
    if re.search(r"\d", season):
        months = f"in month{'' if season.isdigit() else 's'} {season}"
    if layer.count:
        is_year = stack.season and len(stack.season.months) == 12
        counted = f"{layer.units} {'a year' if is_year else months or f'in {season}'} {layer.count}"
        if given:
            return f"{given} ({counted})"
        return f"the number of {counted}" + (name and f" in {name}")
    if layer.weights:
        name = re.sub(r" (flux|rate)$", "", name, flags=re.I)
    aggregate = str(layer.aggregate)
    word = {"sum": "total", "min": "minimum", "max": "maximum"}.get(aggregate, aggregate)
    taken = f"{word} {months}" if months else f"{season} {word}"
    return f"{given} ({taken})" if given else f"the {taken} of {name or 'the value'}"


def _given_name(stack: LayerStack) -> str:
    """In quotes it is a title, which keeps its capitals and takes a singular verb."""
    return f"“{stack.reading.name}”" if stack.reading.name else ""


def wording(analysis: Analysis, threshold: float) -> Wording:
    plan, settings = analysis.plan, analysis.settings
    above, given = settings.direction == "above", _given_name(plan.stack)
    claim = plan.question.claim(Asked(plan, quantity_name(plan.stack), threshold, above))
    return Wording(
        subject=claim.subject,
        does=claim.does,
        does_not=claim.does_not,
        scope=plan.scope,
        level=with_units(threshold, claim.units),
        promise=Promise(settings),
        estimate=claim.quantity,
        units=claim.units,
        named=given and plan.question.claim(Asked(plan, given, threshold, above)).subject,
        is_denial=claim.is_denial,
        can_fall_short=above and threshold > 0 and len(settings.thresholds) == 1,
    )


def tally(answers: Sequence[str], labels: Mapping[str, str]) -> str:
    return "; ".join(
        f"{label.lower()}: {answers.count(name):,}"
        for name, label in labels.items()
        if name in answers
    )


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def amount(value: float) -> str:
    """Three significant figures, which is as much as the boundaries support."""
    rounded = float(f"{value:.3g}")
    if rounded >= 1e6:
        return f"{rounded / 1e6:g} million"
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:.8f}".rstrip("0").rstrip(".")


def extent(value: float, unit: str) -> str:
    """Such as "1,230 km²" or "1 cell"."""
    return with_units(amount(value), unit)


def percent(share: float) -> str:
    """Never rounds something to nothing or to everything."""
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - 1e-12:
        return ">99.9%"
    return (
        f"{100 * share:.1f}%"
        if 0 < share < 0.1 or 0.99 < share < 1 - 1e-12
        else f"{100 * share:.0f}%"
    )
