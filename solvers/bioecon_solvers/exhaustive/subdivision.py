"""Branch and prune, for many cases at once.

A box belongs to a set of similar cases, and what is shown of it holds for them all. Where they differ too
much for that, the set is halved as a box would be.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from bioecon_solvers.core import roots
from bioecon_solvers.core.symbolic import TINY, Array, Mask, Rows
from bioecon_solvers.exhaustive.cases import CaseTree
from bioecon_solvers.exhaustive.elimination import Reduced
from bioecon_solvers.exhaustive.options import OPTIONS, SCOPE
from bioecon_solvers.exhaustive.terms import Linearization, Numbers, Terms, coordinate, uncoordinate

_BOXES = OPTIONS.boxes


def work_for(states: int) -> float:
    return SCOPE.work if states < SCOPE.most_states else SCOPE.work_at_most_states


@dataclass(frozen=True)
class _Boxes:
    """A column for each box."""

    centre: Array
    reach: Array
    node: Rows

    def __len__(self) -> int:
        return len(self.node)

    def __getitem__(self, chosen: Rows | Mask | slice) -> Self:
        return type(self)(self.centre[:, chosen], self.reach[:, chosen], self.node[chosen])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts], axis=-1) for f in fields(cls)))


@dataclass(frozen=True)
class Candidates:
    """Roots, a row each, with a column for each variable; NaN for one that is no unknown, or is arbitrary.

    Those that are not `certified` come from boxes that stayed undecided, and may be no roots. `exhausted`
    tells for each case whether there were none such.
    """

    case: Rows
    values: Array
    certified: Mask
    exhausted: Mask

    def with_case(self, case: int, alone: "Candidates") -> "Candidates":
        """With what was found for that case alone in place of its own."""
        others = self.case != case
        return Candidates(
            np.concatenate([self.case[others], alone.case + case]),
            np.vstack([self.values[others], alone.values]),
            np.concatenate([self.certified[others], alone.certified]),
            np.where(np.arange(len(self.exhausted)) == case, alone.exhausted, self.exhausted),
        )


class Subdivision:
    """The search for the roots of one reduced system."""

    def __init__(self, system: Reduced) -> None:
        ring, unknowns, known = system.ring, system.unknowns, set(system.unknowns)
        self.ring, self.unknowns, self.size, self._arbitrary = ring, unknowns, len(unknowns), system.arbitrary
        self._equations, self._zeros = len(system.equations), len(system.equations) + len(system.checks)
        self._square = self._equations == self.size
        self._solved = [v for v, pair in system.solved.items() if all(p.variables <= known for p in pair)]
        ends = (end for pair in system.exclusions for end in pair)
        self._tests = Terms(ring, unknowns, [*system.equations, *system.checks, *ends])
        quotients = (part for v in self._solved for part in system.solved[v])
        self._values = Terms(ring, unknowns, [*system.equations, *quotients])

    def _numbers(self, terms: Terms, cases: CaseTree) -> Numbers:
        return terms.numbers(cases.hulls(terms.coefficients(cases.constants)), cases.constant_hulls)

    def roots(self, cases: CaseTree, low: Array, high: Array, work: float) -> Candidates:
        """The roots between `low` and `high`, which have an entry for each variable, and some just beyond.

        A case is given up once its boxes hold more than `work` terms.
        """
        found, failures = self._search(cases, low, high, work), 0
        # A case must not fail for the company that it was in.
        for case in np.flatnonzero(~found.exhausted).tolist() if len(cases.leaf) > 1 else ():
            alone = self._search(CaseTree(cases.constants[[case]]), low, high, work)
            found = found.with_case(case, alone)
            if (failures := failures + (not alone.exhausted[0])) == _BOXES.most_failures:
                break
        return found

    def _search(self, cases: CaseTree, low: Array, high: Array, work: float) -> Candidates:
        ring, unknowns = self.ring, self.unknowns
        least = np.array([SCOPE.smallest if ring.atoms[v].sign else -SCOPE.largest for v in unknowns])
        low, high = coordinate(ring, unknowns, np.clip([low[unknowns], high[unknowns]], least, SCOPE.largest))
        reach = (high - low) / 2 + _BOXES.least_reach
        whole = _Boxes((low + high)[:, None] / 2, reach[:, None], np.ones(1, np.intp))
        most = work / (len(self._tests) + _BOXES.overhead) if self._square else _BOXES.most_if_underdetermined
        with np.errstate(all="ignore"):
            numbers = self._numbers(self._tests, cases)
            return self._candidates(numbers, cases, *self._divide(numbers, cases, whole, most))

    def _divide(self, numbers: Numbers, cases: CaseTree, whole: _Boxes, most: float) -> tuple[_Boxes, _Boxes]:
        """The boxes that hold one root each, and those that stay undecided."""
        certain, doubtful = [whole[:0]], [whole[:0]]
        # The first boxes are a lattice, since the whole region is seldom decided at once.
        count = int(_BOXES.fewest ** (1 / max(self.size, 1)))
        cells = np.indices([count] * self.size).reshape(self.size, count**self.size)
        centres = whole.centre + whole.reach * ((2 * cells + 1) / count - 1)
        boxes = _Boxes(centres, whole.reach / count + 0 * centres, whole.node.repeat(centres.shape[1]))
        probed = cases.sizes[whole.node[0]] == 1
        stride = max(_BOXES.terms_at_once // (len(self._tests) + 1), 32)
        allowed = _BOXES.full_rounds * most * min(cases.sizes[whole.node[0]], _BOXES.shared)
        for _ in range(_BOXES.most_rounds):
            if len(boxes) > most and not probed:
                # What defeats the proof for one case would usually defeat it for each, at great cost.
                probed, one = True, _Boxes(whole.centre, whole.reach, cases.leaf[[len(cases.leaf) // 3]])
                if len(self._divide(numbers, cases, one, most)[1]) > most:
                    break
            crowded = np.bincount(boxes.node)[boxes.node] > most
            if len(boxes) > _BOXES.shared * most or (allowed := allowed - len(boxes)) < 0:
                break
            doubtful.append(boxes[crowded])
            if not len(boxes := boxes[~crowded]):
                break
            steps = [self._step(numbers, boxes[k : k + stride]) for k in range(0, len(boxes), stride)]
            certain += [step[0] for step in steps]
            boxes = _Boxes.joined([step[1] for step in steps])
            if not len(boxes):
                break
            gains, shrunk = (np.concatenate([step[k] for step in steps], axis=-1) for k in (2, 3))
            gains[:-1][boxes.reach < _BOXES.narrowest] = 0.0
            gains[-1, cases.sizes[boxes.node] == 1] = 0.0
            stuck = ~shrunk & ~(gains > 0).any(axis=0)
            doubtful.append(boxes[stuck])
            uncut = ~shrunk & ~stuck
            boxes = _Boxes.joined([boxes[shrunk], _cut(boxes[uncut], gains[:, uncut], cases)])
        return _Boxes.joined(certain), _Boxes.joined([*doubtful, boxes])

    def _possible(self, found: Linearization) -> Mask:
        zeros = self._zeros
        outside = (found.sign[zeros::2] * found.sign[zeros + 1 :: 2] > 0).any(axis=0)
        return ~(found.void | outside | found.sign[:zeros].any(axis=0))

    def _step(self, numbers: Numbers, boxes: _Boxes) -> tuple[_Boxes, _Boxes, Array, Mask]:
        """The boxes that are certified; and the rest of the undecided, with what a cut would gain for each
        side and for the cases, and whether they shrank."""
        added = np.minimum((_BOXES.inflation - 1) * boxes.reach, _BOXES.most_inflation)
        wide = boxes.reach + added + _BOXES.least_reach
        found, zeros = self._tests.over(boxes.centre, wide, numbers[boxes.node]), self._zeros
        if not (left := np.flatnonzero(self._possible(found))).size:
            return boxes[:0], boxes[:0], np.zeros((self.size + 1, 0)), np.zeros(0, dtype=bool)
        found, boxes, wide = found.of(zeros, left), boxes[left], wide[:, left]
        value, slope, slack = found.value, found.slope, found.remainder + found.case_radius
        low, high = _narrowed(value, slope, slack, -boxes.reach, boxes.reach)
        unique = np.full(len(left), self._square)
        if self._square and self.size:
            low, high, unique = _newton_test(found, wide, low, high)
        reach, nonempty = (high - low) / 2, (low <= high).all(axis=0)
        rest = _Boxes(boxes.centre + (low + high) / 2, reach, boxes.node)
        shrunk = reach.max(axis=0, initial=0.0) < _BOXES.progress * boxes.reach.max(axis=0, initial=0.0)
        shrunk &= (boxes.reach > _BOXES.least_reach).any(axis=0)
        undecided = nonempty & ~unique
        gains = _gains(found, wide, reach)[:, undecided]
        certified = _Boxes(boxes.centre, wide, boxes.node)[nonempty & unique]
        return certified, rest[undecided], gains, shrunk[undecided]

    def _candidates(self, tested: Numbers, cases: CaseTree, certain: _Boxes, doubtful: _Boxes) -> Candidates:
        """Each case's own root in each box, by Newton's method."""
        exhausted = np.ones(len(cases.leaf), dtype=bool)
        exhausted[cases.members(np.unique(doubtful.node))[0]] = False
        if not len(boxes := _Boxes.joined([certain, _spread(doubtful, cases)])):
            return Candidates(boxes.node, np.zeros((0, self.ring.variables)), np.zeros(0, bool), exhausted)
        terms, (case, box) = self._values, cases.members(boxes.node)
        numbers, centre, certified = self._numbers(terms, cases), boxes.centre[:, box].T, box < len(certain)
        shift, count = np.zeros_like(centre), self._equations

        def evaluate(shifts: Array, rows: Rows) -> tuple[Array, Array]:
            value, slope, _ = terms.at((centre[rows] + shifts).T, numbers[cases.leaf[case[rows]]])
            return value[:count].T, slope[:, :count].T

        if self._square and self.size:
            ends, found = roots.newton(evaluate, shift, True)
            inside = found & (np.abs(ends) <= boxes.reach[:, box].T).all(axis=1)
            exhausted[case[certified & ~inside]] = False
            centre, shift, case = centre[found], ends[found], case[found]
            certified = (certified & inside)[found]
        z = centre + shift
        # Neighbouring boxes overlap, and may share a root.
        kept = np.sort(np.unique(np.column_stack([case, np.round(z, 8) + 0.0]), axis=0, return_index=True)[1])
        # With its own numbers, and its root known to many digits, a case may yet fail a check or a bound.
        close = np.full((self.size, len(kept)), _BOXES.accuracy)
        possible = self._possible(self._tests.over(z[kept].T, close, tested[cases.leaf[case[kept]]]))
        kept = kept[possible | ~certified[kept]]
        z, case, certified = z[kept], case[kept], certified[kept]
        values = np.full((len(z), self.ring.variables), np.nan)
        values[:, self.unknowns] = uncoordinate(self.ring, self.unknowns, z)
        value, _, top = (part[..., count:, :] for part in terms.at(z.T, numbers[cases.leaf[case]]))
        values[:, self._solved] = (value[::2] / value[1::2] * np.exp(top[::2] - top[1::2])).T
        return Candidates(case, values, certified & (not self._arbitrary), exhausted)


def _narrowed(value: Array, slope: Array, slack: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The shifts from the centre that each linear enclosure leaves for each unknown, given the others."""
    parts, reaches = slope * ((low + high) / 2)[:, None], np.abs(slope) * ((high - low) / 2)[:, None]
    # The sums are taken apart again, which must not lose the small beside the large.
    total = reaches.sum(axis=0)
    middle = (parts - (value + parts.sum(axis=0))) / slope
    radius = (slack + 1e-13 * (total + np.abs(parts).sum(axis=0)) + (total - reaches)) / np.abs(slope)
    return (
        np.fmax(low, np.fmax.reduce(middle - radius, axis=1, initial=-np.inf)),
        np.fmin(high, np.fmin.reduce(middle + radius, axis=1, initial=np.inf)),
    )


def _newton_test(found: Linearization, wide: Array, low: Array, high: Array) -> tuple[Array, Array, Mask]:
    """What is left of the shifts from the centre, and which of the wider boxes hold exactly one root."""
    size = len(wide)
    slope, slope_radius = (part[:, :size].T for part in (found.slope, found.slope_radius))
    volume = np.abs(np.linalg.det(slope))
    regular = (volume > 1e-200) & (volume < np.inf)
    inverse = np.linalg.inv(np.where(regular[:, None, None], slope, np.eye(size)))
    value = np.einsum("bij,jb->ib", inverse, found.value[:size])
    slack = np.einsum("bij,jb->ib", np.abs(inverse), (found.remainder + found.case_radius)[:size])
    error = np.abs(inverse @ slope - np.eye(size)) + 1e-14 * np.abs(inverse) @ np.abs(slope)
    slack += np.einsum("bij,jb->ib", error, wide)
    # Newton's map takes the box into itself, so it has a fixed point; and it contracts, so it has one only.
    into = (np.abs(value) + slack < wide).all(axis=0)
    contraction = np.linalg.matrix_power(np.abs(inverse) @ slope_radius + error, 4).sum(axis=2).max(axis=1)
    unique = into & (contraction < _BOXES.contraction)
    return np.fmax(low, -value - slack), np.fmin(high, slack - value), unique


def _gains(found: Linearization, wide: Array, reach: Array) -> Array:
    """The share of the enclosures' width that is due to each side of the box, and last to the cases."""
    widths = found.slope_radius * reach[:, None]
    shares = widths / widths.sum(axis=0)
    # Where nothing is known, the longest side is cut.
    shares = np.where(np.isfinite(shares).all(axis=0), shares, (reach / reach.sum(axis=0))[:, None])
    of_cases = np.fmax(found.case_radius / (found.case_radius + found.remainder), 0.0)
    sides = np.fmax(shares * (1 - of_cases), 0.0).sum(axis=1) + 1e-9 * reach
    return np.vstack([sides, of_cases.sum(axis=0) + TINY])


def _cut(boxes: _Boxes, gains: Array, cases: CaseTree) -> _Boxes:
    """Halve each box where that gains most, and again while they are few."""
    centre, reach, node, size = boxes.centre, boxes.reach, boxes.node, len(boxes.centre)
    for _ in range(2 * size + 4 if len(node) else 0):
        best = gains.argmax(axis=0)
        halved = np.arange(size + 1)[:, None] == best
        reach = np.where(halved[:size], reach / 2, reach)
        shift, parted = reach * halved[:size], halved[size] & (cases.sizes[node] > 1)
        centre, reach = np.hstack([centre - shift, centre + shift]), np.hstack([reach, reach])
        node = np.concatenate([np.where(parted, 2 * node + k, node) for k in (0, 1)])
        gains = np.tile(np.where(halved, gains / 3, gains), 2)
        gains[size, cases.sizes[node] == 1] = 0.0
        if 2 * len(node) > _BOXES.fewest or not gains.any(axis=0).all():
            break
    return _Boxes(centre, reach, node)


def _spread(doubtful: _Boxes, cases: CaseTree) -> _Boxes:
    """A few of each set's undecided boxes, from all over."""
    if not len(doubtful):
        return doubtful
    cells = np.vstack([doubtful.node, np.round(np.arcsinh(doubtful.centre) * 8)])
    firsts = np.unique(cells, axis=1, return_index=True)[1]
    groups = np.split(firsts, np.flatnonzero(np.diff(doubtful.node[firsts])) + 1)
    return doubtful[np.concatenate([group[:: -(-len(group) // _BOXES.most_undecided)] for group in groups])]
