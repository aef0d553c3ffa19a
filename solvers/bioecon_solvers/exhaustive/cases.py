"""Sets of similar cases, whose coefficients are enclosed together."""

import numpy as np

from bioecon_solvers.core.intervals import Interval
from bioecon_solvers.core.symbolic import Array, Rows


class CaseTree:
    """A binary tree of sets of cases. Node 1 holds all, and node k is made of 2k and 2k + 1."""

    def __init__(self, constants: Array) -> None:
        self.constants = constants
        self.leaves = 1 << (len(constants) - 1).bit_length()
        logs, sets = np.log(constants), [np.zeros(0, np.intp), np.arange(len(constants))]
        for node in range(1, self.leaves):
            own = sets[node]
            if len(own) > 2 and logs.size:
                own = own[np.argsort(logs[own, np.ptp(logs[own], axis=0).argmax()], kind="stable")]
            half = (len(own) + 1) // 2
            # A single case stands for both its halves, so that all leaves lie at one depth.
            sets += [own[:half], own[half:] if len(own) > 1 else own]
        self.sets = sets
        self.sizes = np.array([len(own) for own in sets])
        self._order = np.concatenate(sets[self.leaves :])
        self.leaf = np.empty(len(constants), np.intp)
        self.leaf[self._order] = np.arange(self.leaves, 2 * self.leaves)
        self.constant_hulls = self.hulls(Interval(constants.T, constants.T))

    def hulls(self, ends: Interval) -> Interval:
        """From a column for each case, a column for each node."""
        hulls = []
        for end, pick in zip(ends, (np.minimum, np.maximum), strict=True):
            levels = [end[:, self._order]]
            while levels[0].shape[1] > 1:
                levels.insert(0, pick(levels[0][:, ::2], levels[0][:, 1::2]))
            hulls.append(np.hstack([levels[0], *levels]))
        return Interval(*hulls)

    def members(self, nodes: Rows) -> tuple[Rows, Rows]:
        """The cases of all these nodes, and for each the position of its node."""
        cases = np.concatenate([self.sets[0], *(self.sets[node] for node in nodes.tolist())])
        return cases, np.repeat(np.arange(len(nodes)), self.sizes[nodes])
