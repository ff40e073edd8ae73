"""The rule that says which values of each scene to keep."""

from __future__ import annotations

from collections.abc import Sequence

from ...base.errors import CopeError, listing, option
from ...base.notes import Notes
from ..variable_names import distinct
from .expression import Expression, parse
from .grouping import Scene, band_names


def own_rule(quality: str) -> Expression | None:
    """The user's expression, if `quality` is one."""
    if quality.strip().lower() in ("auto", "none"):
        return None
    rule = parse(quality, "quality")
    if not rule.is_condition:
        raise CopeError(
            f"{option('quality')} must be auto, none, or a condition that is true of the values "
            f"to keep, such as SCL == 4 or (QA & 8) == 0; got {quality!r}."
        )
    return rule


def rules_for(
    scenes: Sequence[Scene], quality: str, notes: Notes, *, expects_flags: bool
) -> list[Expression | None]:
    """With `expects_flags`, the values are a product's own bands, which nobody has masked yet."""
    if rule := own_rule(quality):
        for name in rule.names:
            if not any(scene.find(name) for scene in scenes):
                names = band_names(scenes)
                raise CopeError(
                    f"{option('quality')} uses the band {name!r}, which no scene has. Add its "
                    "files" + (f", or use one of: {listing(names, 30)}." if names else ".")
                )
        notes.remark(f"Values were kept where {rule.text}.")
        return [rule] * len(scenes)
    if quality.strip().lower() == "none":
        notes.remark("No quality mask was applied, as asked.")
        return [None] * len(scenes)
    # A scene that lacks the flags which others of its product have is left out, not left cloudy.
    flagged = {one for scene in scenes for one in scene.products if scene.find(one.quality)}
    rules: list[Expression | None] = []
    unused: list[str] = []
    for scene in scenes:
        product = scene.products[0] if len({one.good for one in scene.products}) == 1 else None
        if product in flagged and product:
            notes.remark(f"Values were kept where {product.good}, which masks {product.drops}.")
            rules.append(parse(product.good, "quality"))
            continue
        rules.append(None)
        if product is None:
            unused += [band.name for band in scene.named if scene.is_flags(band)]
        elif expects_flags:
            notes.warn(
                f"Cloud was not masked, since the scenes have no {product.quality} band. Add it, "
                f"or set {option('quality')} to none if they are masked already."
            )
    warn_of_unused(unused, notes)
    return rules


def warn_of_unused(names: Sequence[str], notes: Notes) -> None:
    if names := distinct(names):
        notes.warn(
            f"The quality band {listing(names)} was not used, so cloud and other bad values may "
            f"count as data. Set {option('quality')} to a condition that is true of the values to "
            f"keep, such as {as_term(names[0])} == 0 if 0 means good, or to none."
        )


def as_term(name: str) -> str:
    """A band's name as an expression must spell it."""
    return name if name.isidentifier() else repr(name)
