"""What the judges of one case found, and the verdict that follows."""

import re
from dataclasses import dataclass, field

VERDICTS = ("right", "wrong", "flagged", "crashed", "unjudged")

# Warnings that describe the path. Any other is taken to doubt the answer.
DESCRIPTIVE = re.compile(
    r"settles on an equilibrium|true optimum chatters|collapse|dies? out|long-run values are those at"
    r"|leaves? (the|its) condition|still (true|holds)"
    r"|never (reached|fires|met)|outside its bounds|(below|above) its (min|max)",
    re.IGNORECASE,
)


@dataclass
class Findings:
    judges: dict[str, str] = field(default_factory=dict)  # right, wrong or unjudged, by judge
    faults: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)  # what could not be judged
    doubts: list[str] = field(default_factory=list)  # what the product said against its own answer

    def note(self, judge: str, outcome: str, reason: str = "") -> None:
        self.judges[judge] = max(
            outcome, self.judges.get(judge, "right"), key=("right", "unjudged", "wrong").index
        )
        if outcome != "right":
            (self.faults if outcome == "wrong" else self.gaps).append(f"{judge}: {reason}")

    def check(self, judge: str, miss: float, error: float, tolerance: float, reason: str) -> None:
        """A miss is a fault only if the reference's own error cannot explain it. NaN is a fault."""
        if not error < float("inf"):
            self.note(judge, "unjudged", "the reference has no value")
        elif not miss <= tolerance + 3 * error:
            self.note(judge, "wrong", reason)
        elif error > tolerance:
            self.note(judge, "unjudged", f"the reference is good only to {error:.1g} ({reason})")
        else:
            self.note(judge, "right")

    def warned(self, warnings: tuple[str, ...]) -> None:
        self.doubts += [text for text in warnings if not DESCRIPTIVE.search(text)]

    def verdict(self) -> tuple[str, str]:
        if self.doubts:
            numbers = self.faults[0] if self.faults else "no number is known to be off"
            return "flagged", f"{self.doubts[0][:160]} [{numbers}]"
        if self.faults:
            return "wrong", self.faults[0] + (
                f" (and {len(self.faults) - 1} more)" if self.faults[1:] else ""
            )
        # A replay only backs up an exact value; without one, it is the sole bound from above.
        needed = [gap for gap in self.gaps if not (gap.startswith("replay") and "exact value" in self.judges)]
        return ("unjudged", needed[0]) if needed else ("right", "")
