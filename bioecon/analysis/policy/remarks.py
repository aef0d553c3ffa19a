"""What is to be said of a path. Whatever a reader may want in other words is data, and `str` words it."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from bioecon.model.problem import Problem
from bioecon_solvers.hybrid import Run

# Swings of less than this share of the stocks are not worth a remark.
_UNSEEN_SWING = 1e-6


class Bound(StrEnum):
    MIN = "min"
    MAX = "max"
    CONSTRAINT = "constraint"
    FINAL = "final condition"


@dataclass(frozen=True)
class Breach:
    """The relation `name` fails, by the share `size` of its terms."""

    name: str
    bound: Bound
    size: float

    @property
    def subject(self) -> str:
        return f"the {self.bound} '{self.name}'"

    @property
    def predicate(self) -> str:
        return "is not met" if self.bound is Bound.FINAL else "is broken"

    def at_onset(self) -> str:
        """In words, without how far it goes."""
        return str(self)

    def __str__(self) -> str:
        return f"{self.subject} {self.predicate}"


@dataclass(frozen=True)
class Overshoot(Breach):
    """The stock or effort `name` passes its bound at `level`, and goes as far as `reached`."""

    level: float
    reached: float

    @property
    def direction(self) -> tuple[str, str]:
        return ("falls", "below") if self.bound is Bound.MIN else ("rises", "above")

    @property
    def subject(self) -> str:
        return self.name

    @property
    def predicate(self) -> str:
        return f"{' '.join(self.direction)} its {self.bound}"

    def at_onset(self) -> str:
        return f"{self.name} {self.predicate} of {self.level:.9g}"

    def __str__(self) -> str:
        verb, side = self.direction
        return f"{self.name} {verb} to {self.reached:.6g}, {side} its {self.bound} of {self.level:.9g}"


@dataclass(frozen=True)
class Collapse:
    stock: str
    time: float

    def __str__(self) -> str:
        return f"{self.stock} collapses at t = {self.time:.6g}"


Remark = Breach | Collapse | str


def remarks(problem: Problem, run: Run) -> list[Remark]:
    """What a reader should know about a run."""
    names = tuple(problem.stocks)
    notes: list[Remark] = [Collapse(names[i], t) for i, t in run.collapses.items()]
    if run.system.pulse and not run.pulses:
        notes.append("no pulse comes: its date or its trigger is never reached")
    if run.unspent is not None:
        notes.append(
            f"the pulse at t = {run.unspent:.6g} leaves its condition true, "
            "so none follows until it has been false"
        )
    if run.wound_in and run.wound_in[1] > _UNSEEN_SWING:
        notes.append(
            f"the path winds onto two thresholds, switching ever faster; from t = {run.wound_in[0]:.6g} "
            f"it is taken to slide along both, which leaves out swings of {run.wound_in[1]:.1g} of the stocks"
        )
    if np.isinf(run.totals).any():
        notes.append("effort or cost grows without bound in the collapse: cap the effort with min(...)")
    return notes


def unsettled(looked: float) -> str:
    return f"the path does not settle, so its lowest stocks and limits are known only to t = {looked:.6g}"


def sentence(remark: Remark) -> str:
    """A remark as a warning. A name at its start keeps its case."""
    text = f"{remark}."
    return text if isinstance(remark, Overshoot | Collapse) else text[0].upper() + text[1:]
