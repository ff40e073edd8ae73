"""The condition of a compound, in words."""

from __future__ import annotations

from collections.abc import Sequence

from ..models.quantity import Quantity
from ..models.words import with_units
from .parts import Condition, Joint, Part


def joint_quantity(joint: Joint) -> Quantity:
    scopes = {part.condition.scope for part in joint.parts}
    scope = scopes.pop() if len(scopes) == 1 else ""
    claim = _claim(joint, joint.parts, with_scope=not scope)
    return Quantity("joint", "Joint statistic (decided beyond 1 and -1)", verb=claim, scope=scope)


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
    quantity = low.quantity[:1].lower() + low.quantity[1:]
    span = with_units(
        f"{with_units(low.threshold, '')} and {with_units(high.threshold, '')}", low.units
    )
    return f"the {quantity} is between {span}"
