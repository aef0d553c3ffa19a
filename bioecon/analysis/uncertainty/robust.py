"""The policy parameters with the best worst case over an α-cut, and the price of that safety.

Tuning against a few cases alternates with a search of the whole cut for a case that the result fails in.
"""

import math
from functools import partial

import numpy as np

from bioecon.analysis.policy import tuning
from bioecon.analysis.policy.remarks import sentence, unsettled
from bioecon.analysis.policy.valuation import npv_of, require_finite_value, valuation_of
from bioecon.analysis.uncertainty.cuts import NOTHING_IMPRECISE, Cuts, checked_level, level_of
from bioecon.analysis.uncertainty.exposure import Safety, ValueRange
from bioecon.analysis.uncertainty.maximin import Maximin
from bioecon.analysis.uncertainty.outcomes import floors_of, margins_of
from bioecon.errors import InputError, SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of, refusal_of
from bioecon.runner.answer import Analysis, Answer, Cell, Table, one_at_a_time
from bioecon.systems.hybrid import check_policy
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges import Stop

_ROUNDS = 10
_GAP = 1e-5
_NO_LIMIT = "No stock has a limit, so only the worst value is guarded. Give one, as in stocks.{}.limit."
_ROUGH = "The value is too rugged for its worst case to be confirmed, so the true one may be somewhat lower."


class _Trial:
    """One choice of the tuned parameters, examined across the cut."""

    def __init__(self, problem: Problem, policy: str, chosen: dict[str, float], level: float) -> None:
        self.problem, self.policy, self.chosen = problem.set(chosen), policy, chosen
        self.cuts = Cuts(self.problem, chosen)
        self.values, self.safety = (
            ValueRange(self.cuts, policy, level),
            Safety(self.cuts, policy, strict=True),
        )
        breaches = sorted((e for e in self.safety.closest(level) if e.value < 0), key=lambda e: e.value)
        failures = [probe.failure[0] for probe in (self.values.probe, self.safety.probe) if probe.failure]
        self.dangers = [*(breach.point for breach in breaches), *failures[:1]]

    @property
    def point(self) -> Array:
        return np.array(list(self.chosen.values()))

    def looked(self, level: float) -> float:
        """The time up to which the cases nearest to a limit were followed. Infinite if they settle."""
        points = [extreme.point for extreme in self.safety.closest(level)]
        cases = [self.cuts.problem_at(point) for point in points if not np.isnan(point).any()]
        return min(valuation_of(case, self.policy).looked for case in cases or [self.problem])

    def trouble(self) -> str:
        """What goes wrong in the first of the dangers."""
        for probe in (self.values.probe, self.safety.probe):
            if probe.failure:
                return f"the path cannot be followed {probe.cause().rstrip('.')}"
        case = self.cuts.problem_at(self.dangers[0])
        found = valuation_of(case, self.policy)
        stocks = zip(case.stocks, found.lowest, floors_of(case), margins_of(case, found.lowest), strict=True)
        falls = [
            f"{n} falls to {low:.6g}, below {floor:.6g}" for n, low, floor, margin in stocks if margin < 0
        ]
        where = f" where {self.cuts.describe(self.dangers[0])}" if self.cuts.names else ""
        return [*falls, *map(str, found.breaches)][0] + where


def _require_safe_start(problem: Problem) -> None:
    starts = np.array([stock.initial for stock in problem.stocks.values()])
    for name, margin, floor in zip(
        problem.stocks, margins_of(problem, starts), floors_of(problem), strict=True
    ):
        if margin < 0:
            raise SolveError(
                f"{origin_of(problem)}: stocks.{name}: starts below its limit of {floor:.6g}, so no "
                "policy keeps it above. Lower the limit, or start from a later state."
            )


def _most_robust(problem: Problem, nominal: _Trial, level: float) -> tuple[_Trial, float]:
    """The best safe trial, and an estimate of the value that no choice can beat."""
    policy, cuts = nominal.policy, nominal.cuts
    maximin = Maximin(policy, tuning.ranges_of(problem, policy))
    trials, bound, points = [nominal], math.inf, dict[bytes, Array]()
    for _ in range(_ROUNDS):
        last = trials[-1]
        fresh = {p.tobytes(): p for p in [last.values.worst.point, *last.dangers] if not np.isnan(p).any()}
        if not (fresh := {key: point for key, point in fresh.items() if key not in points}):
            break
        points |= fresh
        maximin.cases += [cuts.problem_at(point) for point in fresh.values()]
        choice, bound = maximin.solve([trial.point for trial in trials])
        trials.append(
            last := _Trial(problem, policy, dict(zip(maximin.names, choice.tolist(), strict=True)), level)
        )
        if bound == -math.inf or (not last.dangers and last.values.worst.value >= bound - _GAP * abs(bound)):
            break
    if safe := [trial for trial in trials if not trial.dangers]:
        return max(safe, key=lambda trial: trial.values.worst.value), bound
    nearest = ", ".join(f"{name} = {value:.6g}" for name, value in trials[-1].chosen.items())
    raise SolveError(
        f"{origin_of(problem)}: no setting of the policy '{policy}' was found that keeps every limit "
        f"throughout the cut at α = {level:g}. With {nearest}, the nearest, {trials[-1].trouble()}. "
        "Widen its ranges to tune, raise α, or lower the limit."
    )


def _answer(policy: str, alpha: float | None, problem: Problem) -> Answer:
    check_policy(problem, policy)
    require_finite_value(problem)
    if not tuning.ranges_of(problem, policy):
        cause = "has nothing to tune. Give it ranges, as in tune = { S = [0, 100] }."
        raise refusal_of(problem, f"policies.{policy}", cause)
    Cuts(problem, tuning.ranges_of(problem, policy))
    _require_safe_start(problem)
    level = level_of(problem, alpha)
    nominal = _Trial(problem, policy, tuning.tuned(problem, policy), level)
    robust, bound = _most_robust(problem, nominal, level)
    warnings = [] if robust.cuts.names else [NOTHING_IMPRECISE]
    if np.isnan(floors_of(problem)).all():
        warnings.append(_NO_LIMIT.format(next(iter(problem.stocks))))
    if (looked := robust.looked(level)) < math.inf:
        warnings.append(sentence(unsettled(looked)))
    if robust.values.worst.stop is Stop.UNFINISHED:
        warnings.append(_ROUGH)
    if (gap := bound - robust.values.worst.value) > 100 * _GAP * abs(bound):
        warnings.append(
            f"The search did not settle: another setting may be worth {gap:.3g} more in its worst case."
        )
    return Answer(_tables(robust, nominal, level), tuple(warnings))


def _tables(robust: _Trial, nominal: _Trial, level: float) -> dict[str, Table]:
    lowest = [f"lowest.{name}" for name in robust.problem.stocks]
    rows: list[list[Cell]] = []
    expected = [npv_of(trial.problem, trial.policy) for trial in (robust, nominal)]
    for name, trial, value in zip(("robust", "nominal"), (robust, nominal), expected, strict=True):
        spread = [trial.values.worst.value, value, trial.values.best.value]
        least = trial.safety.lowest_stocks(level).tolist()
        rows.append([name, *trial.chosen.values(), *spread, not trial.dangers, *least])
    worst = robust.values.worst
    summary = {"npv": worst.value, "nominal_npv": expected[0], "price": max(expected[1] - expected[0], 0.0)}
    columns = ["policy", "alpha_level", *robust.chosen, *summary, *robust.cuts.names, *lowest]
    row: list[Cell] = [robust.policy, level, *robust.chosen.values(), *summary.values()]
    row += [*robust.cuts.values(worst.point).tolist(), *rows[0][-len(lowest) :]]
    return {
        "robust": Table(columns, [row]),
        "tunings": Table(["tuning", *robust.chosen, "worst", "nominal_npv", "best", "safe", *lowest], rows),
    }


def robustness(policy: str, alpha: float | None = None) -> Analysis:
    if not isinstance(policy, str):
        raise InputError("robust: name the policy to tune, with --policy.")
    level = None if alpha is None else checked_level(alpha)
    return one_at_a_time("robust", ("robust", "tunings"), partial(_answer, policy, level))
