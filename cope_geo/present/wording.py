"""The claim of a run, in a planner's words."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..analysis.analysis import Analysis
from ..models.words import Asked
from ..stack.stack import LayerStack
from .promise import Promise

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
    """`does` and `does_not` complete a sentence about a place, as in "warms by 2 °C or more"."""

    subject: str
    does: str
    does_not: str
    scope: str
    level: str
    promise: Promise
    quantity: str

    @property
    def labels(self) -> dict[str, str]:
        """Legend entries for every class and layer."""
        sure = f"({self.promise.tag})"
        return {
            "confident_in": f"{sentence_case(self.does)} {sure}",
            "undecided_in": f"Undecided; by the best estimate it {self.does}",
            "undecided_out": "Undecided; the best estimate falls short",
            "confident_out": f"{sentence_case(self.does_not)} {sure}",
            "inner": f"{sentence_case(self.does)} {sure}",
            "estimated": f"{sentence_case(self.does)} (best estimate)",
            "outer": f"Possibly {self.does} (ruled out elsewhere, {self.promise.tag})",
            "contour": f"The estimate equals {self.level}",
        }

    @property
    def question(self) -> str:
        return f"Where {self.subject} {self.does} {self.scope}".strip()

    def finding(self, inner: float, outer: float, valid: float, unit: str) -> str:
        """The claim in one sentence, from the sizes of the inner set, the outer set and the map."""
        start = self.promise.opening
        least, most = self.promise.bounds(inner, outer, valid)
        claim = f"{self.subject} {self.does} {self.scope}".strip()
        whole = f"the {amount(valid)} {unit} analysed"
        if most == 0:
            return f"{start}, there is no place in {whole} where {claim}."
        if least == valid:
            return f"{start}, {claim} throughout {whole}."
        at_most = f"at most {amount(most)} {unit} ({percent(most / valid)})"
        if least == 0:
            rest = (
                "none can be ruled out either"
                if most == valid
                else f"it may on {at_most} of {whole}"
            )
            return f"{start}, no place can be named where {claim}, but {rest}."
        return (
            f"{start}, {claim} on at least {amount(least)} {unit} ({percent(least / valid)}) and "
            f"{at_most} of {whole}."
        )


def quantity_name(stack: LayerStack) -> str:
    """What a layer holds, as in "the JJA mean of air temperature"."""
    source = stack.sources[0]
    name = source.standard_name.replace("_", " ") or source.long_name or source.variable
    name = name if len(name) <= 80 else name[:79] + "…"
    layer = next((layer for layer in stack.layers if layer.aggregate), None)
    if layer is None:
        return name or "the value"
    if layer.count:
        when = "a year" if stack.season and len(stack.season.months) == 12 else f"in {stack.season}"
        when = when.replace("in ", "in months ") if re.search(r"\d", when) else when
        return f"the number of {layer.units} {when} {layer.count}" + (name and f" in {name}")
    if layer.weights:
        name = re.sub(r" (flux|rate)$", "", name, flags=re.I)
    aggregate = str(layer.aggregate)
    word = {"sum": "total", "min": "minimum", "max": "maximum"}.get(aggregate, aggregate)
    return f"the {stack.season} {word} of {name or 'the value'}"


def wording(analysis: Analysis, threshold: float) -> Wording:
    plan, above = analysis.plan, analysis.settings.direction == "above"
    name = quantity_name(plan.stack)
    claim = plan.question.claim(Asked(plan, name, threshold, above))
    verb, units = claim.verb, claim.units
    does, does_not = ("is", "is not") if verb == "be" else (f"{verb}s", f"does not {verb}")
    return Wording(
        subject=claim.subject,
        does=f"{does} {claim.rest}".strip(),
        does_not=f"{does_not} {claim.rest}".strip(),
        scope=plan.scope,
        level=f"{threshold:.10g} {units}".strip(),
        promise=Promise(analysis.settings),
        quantity=claim.quantity + (f" ({units})" if units else ""),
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
