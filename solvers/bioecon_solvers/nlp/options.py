"""The tolerances and limits of solving a Pyomo model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class IpoptOptions:
    """Under IPOPT's own names."""

    tol: float = 1e-11  # near rounding, since the result confirms another solver's root
    bound_relax_factor: float = 0.0  # by default IPOPT lets a solution break its bounds
    max_iter: int = 500  # the models are small, and start near their solutions
    option_file_name: str = ""  # else IPOPT obeys any ipopt.opt in the current folder


@dataclass(frozen=True)
class NlpOptions:
    ipopt: IpoptOptions = IpoptOptions()


OPTIONS = NlpOptions()
