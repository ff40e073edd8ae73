"""The words of any result, and those of a compound in particular."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from ..analysis.analysis import Analysis, Mapped
from ..analysis.compound import Compound, Condition, Joint, Part
from ..models.words import OF_ENSEMBLE, with_units
from .promise import Promise
from .wording import Wording, sentence_case, wording


@dataclass(frozen=True)
class JointWording(Wording):
    """It has no one subject: `does` is the whole claim."""

    @property
    def labels(self) -> dict[str, str]:
        sure, claim = f"({self.promise.tag})", sentence_case(self.does)
        return super().labels | {
            "undecided_in": "Undecided; the best estimates meet the condition",
            "undecided_out": "Undecided; the best estimates do not meet it",
            "confident_out": f"Ruled out that {self.does} {sure}",
            "estimated": f"{claim} (best estimates)",
            "contour": "The edge of where the best estimates meet the condition",
        }

    @property
    def verdict_labels(self) -> dict[str, str]:
        sure = f"({self.promise.strict_tag})"
        return super().verdict_labels | {
            "all_in": f"In all of it, {self.does} {sure}",
            "partly_in": f"In some part of it, {self.does} {sure}",
            "undecided": f"Undecided whether {self.does}",
            "all_out": f"In all of it, ruled out that {self.does} {sure}",
        }

    @property
    def question(self) -> str:
        return f"Where {self.does} {self.scope}".strip()


def promise_of(result: Mapped) -> Promise:
    return Promise(result.settings, is_joint=isinstance(result, Compound))


def words_of(result: Mapped, threshold: float) -> Wording:
    if isinstance(result, Analysis):
        return wording(result, threshold)
    result = cast(Compound, result)
    parts = result.joint.parts
    scopes = {part.condition.scope for part in parts}
    scope = scopes.pop() if len(scopes) == 1 else ""
    claim = _claim(result.joint, parts, with_scope=not scope)
    return JointWording(
        subject="",
        does=claim,
        does_not=f"it is not so that {claim}",
        scope=scope,
        level="",
        promise=promise_of(result),
        estimate="Joint statistic (decided beyond 1 and -1)",
    )


def _claim(joint: Joint, everyone: Sequence[Part], *, with_scope: bool) -> str:
    def clause(part: Part, text: str) -> str:
        own = part.condition
        # Different data may go by the same words, as unnamed arrays do.
        is_ambiguous = any(
            (other.quantity, other.scope) == (own.quantity, own.scope) and other.key != own.key
            for other in (one.condition for one in everyone)
        )
        words = (text, own.scope if with_scope else "", f"({part.name})" if is_ambiguous else "")
        return " ".join(filter(None, words))

    clauses, left = [], list(joint.members)
    while left:
        member = left.pop(0)
        if isinstance(member, Joint):
            inside = _claim(member, everyone, with_scope=with_scope)
            clauses.append(f"[{inside}]")
            continue
        text = member.condition.clause
        for other in () if joint.is_any else left:
            if isinstance(other, Part) and (both := _between(member.condition, other.condition)):
                text = both
                left.remove(other)
                break
        clauses.append(clause(member, text))
    if joint.is_any:  # a clause often ends in "or more"
        return "either " + ", or ".join(clauses)
    return " and ".join(clauses)


def _between(first: Condition, second: Condition) -> str:
    """Empty unless they bound one estimate from both sides."""
    low, high = (first, second) if first.above else (second, first)
    is_one = first.key and (first.key, first.quantity) == (second.key, second.quantity)
    if not is_one or low.above == high.above or low.threshold >= high.threshold:
        return ""
    quantity = low.quantity[:1].lower() + low.quantity[1:].removesuffix(OF_ENSEMBLE)
    span = with_units(
        f"{with_units(low.threshold, '')} and {with_units(high.threshold, '')}", low.units
    )
    return f"the {quantity} is between {span}"
