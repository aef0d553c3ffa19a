"""Surfaces, regions and attractors in the user's own names."""

import casadi as ca

from bioecon_solvers.hybrid import HybridSystem, Mode


def _text(expression: ca.SX) -> str:
    text = str(expression)
    return text[1:-1] if text.startswith("(") and expression.n_dep() else text


def _condition(system: HybridSystem, index: int, above: bool | None) -> str:
    surface = system.surfaces[index]
    margin = surface.margin
    sign = "=" if above is None else (("<=", ">") if surface.strict else ("<", ">="))[above]
    left, right = (margin.dep(0), margin.dep(1)) if margin.is_op(ca.OP_SUB) else (margin, ca.SX(0))
    text = f"{_text(left)} {sign} {_text(right)}"
    # CasADi prints a part that occurs twice as an abbreviation, which no user wrote.
    return text if "@" not in text and len(text) < 60 else f"switch {index - len(system.names) + 1} {sign} 0"


def condition(system: HybridSystem, index: int, above: bool | None) -> str:
    """A side of a surface, as in "x > S", or with None the surface itself."""
    return system.compiled(_condition, index, above)


def region(mode: Mode) -> str:
    """The conditions under which a mode holds."""
    system = mode.system
    parts = [f"{system.names[i]} collapsed" for i in mode.empty]
    for j, above in mode.conditions:
        if system.surfaces[j].kind in ("switch", "kink"):
            parts.append(condition(system, j, above))
    return " and ".join(dict.fromkeys(parts))


def lacking(names: tuple[str, ...], absent: list[bool]) -> str:
    """The ending of a label that names the absent stocks, if there are any."""
    gone = [name for name, flag in zip(names, absent, strict=True) if flag]
    return f" without {', '.join(gone)}" if gone else ""
