"""What reading the values brings to light."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import listing, option


@dataclass
class Findings:
    """`guessed` holds the values that were taken for missing without a tag."""

    guessed: set[float] = field(default_factory=set)

    def merge(self, other: Findings) -> None:
        self.guessed |= other.guessed

    def warnings(self) -> list[str]:
        if not self.guessed:
            return []
        return [
            f"The value {listing(f'{value:.6g}' for value in sorted(self.guessed))} is not tagged "
            f"as no-data but was treated as missing. If it is real, set {option('nodata')} to none."
        ]
