"""The errors that the engines raise."""


class SolverFailure(RuntimeError):
    """An engine gave up. The message names the cause and a remedy."""


class Unbounded(SolverFailure):
    """The problem has no finite optimum."""


class Unlimited(Unbounded):
    """The best control is infinite, though its value need not be."""
