"""Where a stable periodic orbit ends as a parameter changes, and how."""

from bioecon_solvers.hybrid.equilibrium.continuation import Family
from bioecon_solvers.hybrid.long_run.shooting import Orbit, polish
from bioecon_solvers.hybrid.options import OPTIONS


def end_of(orbit: Orbit, family: Family, inside: float, outside: float) -> tuple[float, str] | None:
    """Where the orbit found at `inside` stops being stable or existing, and why.

    None if it lasts all the way to `outside`: then only the basin in which the start lies has changed.
    """
    system, order, absent = orbit.base.system, len(orbit.pulses), orbit.absent
    season = system.timing(family(inside)).period
    seasons = round(orbit.period / season) if season else 0

    def continued(position: float) -> Orbit | None:
        setting = family(position)
        period = seasons * system.timing(setting).period or orbit.period
        guess = orbit.base.moved(orbit.base.x, orbit.base.t * period / orbit.period)
        found = polish(setting, guess, period, bool(seasons))
        return found if found and len(found.pulses) == order and found.absent == absent else None

    step = (outside - inside) / 2
    while abs(step) > OPTIONS.orbits.end_precision:
        trial = outside if abs(step) >= abs(outside - inside) else inside + step
        if (found := continued(trial)) and abs(found.multipliers[0]) < 1:
            if trial == outside:
                return None
            inside, orbit = trial, found
        else:
            step /= 2
    past = inside + (OPTIONS.orbits.past_end if step > 0 else -OPTIONS.orbits.past_end)
    return inside, _cause(orbit, continued(past) if 0 < past < 1 else None)


def _cause(orbit: Orbit, beyond: Orbit | None) -> str:
    multiplier = complex(orbit.multipliers[0])
    if abs(multiplier) < OPTIONS.orbits.collision:
        return "border collision"
    if abs(multiplier.imag) > OPTIONS.orbits.torus:
        return "torus"
    if multiplier.real < 0:
        return "period doubling"
    return "transcritical" if beyond or orbit.absent else "fold"
