"""What a run has to tell the user besides its result."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Notes:
    """`remarks` say what was assumed or done; `warnings` are doubts about the result."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def __add__(self, other: Notes) -> Notes:
        return Notes(
            list(dict.fromkeys(self.remarks + other.remarks)),
            list(dict.fromkeys(self.warnings + other.warnings)),
        )

    def copy(self) -> Notes:
        return self + Notes()
