"""A problem's expressions in TeX, for matplotlib's typesetter."""

import re
import unicodedata
from collections.abc import Mapping

from bioecon.model.expressions import RELATIONS, Node

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi rho sigma tau phi chi psi omega"
)
_SYMBOLS = {*_GREEK.split(), "Gamma", "Delta", "Theta", "Lambda", "Sigma", "Phi", "Psi", "Omega"}
_SIGNS = {"<": "<", "<=": r"\leq", ">": ">", ">=": r"\geq", "==": "="}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def can_be_set(name: str) -> bool:
    """Whether the mathematical font has the name's letters."""
    scripts = ("LATIN", "GREEK", "CYRILLIC")
    return all(char.isascii() or unicodedata.name(char, "").startswith(scripts) for char in name)


def _word(text: str) -> str:
    if text in _SYMBOLS:
        return f"\\{text} "
    return text if len(text) == 1 or text.isdigit() else r"\mathit{" + text.replace("_", r"\_") + "}"


def symbol(name: str) -> str:
    """Digits at the end of a name, or what follows its first underscore, become a subscript."""
    match = re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"([^\d_]+)(\d+)", name)
    return f"{_word(match[1])}_{{{_word(match[2])}}}" if match else _word(name)


def _number(value: float) -> str:
    if f"{value:.15g}" == "3.14159265358979":
        return r"\pi "
    mantissa, _, exponent = f"{value:.10g}".partition("e")
    return rf"{mantissa}\times 10^{{{int(exponent)}}}" if exponent else mantissa


class Typesetter:
    """`numbers` has the value of each plain number that a formula holds under its dotted path."""

    def __init__(self, numbers: Mapping[str, float]) -> None:
        self.numbers = numbers

    def pieces(self, node: Node) -> list[str]:
        """The expression in parts between which a line may break."""
        if node.op in RELATIONS:
            first, *rest = self.pieces(node.args[1])
            return [*self.pieces(node.args[0]), f"{_SIGNS[node.op]} {first}", *rest]
        if node.op != "+":
            return [self.tex(node)]
        first_term, *terms = node.args
        signed = (
            f"- {self.tex(t.args[0], _PRODUCT)}" if t.op == "neg" else f"+ {self.tex(t, _PRODUCT)}"
            for t in terms
        )
        return [self.tex(first_term), *(f"{{}}{term}" for term in signed)]

    def tex(self, node: Node, needed: int = _SUM) -> str:
        text, strength = self._set(node)
        return rf"\left({text}\right)" if strength < needed else text

    def _set(self, node: Node) -> tuple[str, int]:
        op, args = node.op, node.args
        if op == "number" or (op == "name" and "." in node.name):
            text = _number(self.numbers[node.name] if node.name else node.number)
            return text, _SUM if text.startswith("-") else _PRODUCT if "times" in text else _ATOM
        if op in ("name", "opposite"):
            return (symbol(node.name) if op == "name" else rf"\overline{{{symbol(node.name)}}}"), _ATOM
        if op == "+" or op in RELATIONS:
            return " ".join(self.pieces(node)), _SUM
        if op == "neg":
            return f"-{self.tex(args[0], _PRODUCT)}", _SUM
        if op == "*":
            return (text := self._product(args)), _SUM if text.startswith("-") else _PRODUCT
        if op == "^":
            return f"{{{self.tex(args[0], _ATOM)}}}^{{{self.tex(args[1])}}}", _POWER
        return self._call(op, [self.tex(arg) for arg in args]), _SUM if op == "where" else _POWER

    def _product(self, factors: tuple[Node, ...]) -> str:
        above = [factor for factor in factors if factor.op != "inv"]
        below = [factor.args[0] for factor in factors if factor.op == "inv"]
        if above[0].op == "neg":
            rest = Node("*", (above[0].args[0], *factors[1:]))
            return f"-{self.tex(rest, _PRODUCT)}"
        if not below:
            return self._side_by_side(above)
        top, bottom = (
            self.tex(part[0]) if len(part) == 1 else self._side_by_side(part) for part in (above, below)
        )
        return rf"\dfrac{{{top}}}{{{bottom}}}"

    def _side_by_side(self, factors: list[Node]) -> str:
        texts = [self.tex(factor, _PRODUCT) for factor in factors]
        # A dot is needed where a word or a number could run into its neighbour.
        dotted = any(text.lstrip("{").startswith(r"\mathit") for text in texts)
        joins = (r"\cdot " if dotted or text.lstrip("{")[0].isdigit() else r"\, " for text in texts[1:])
        return texts[0] + "".join(join + text for join, text in zip(joins, texts[1:], strict=True))

    @staticmethod
    def _call(function: str, args: list[str]) -> str:
        if function == "where":
            cases = rf"{{{args[1]}\quad\mathrm{{if}}\ {args[0]}}}{{{args[2]}\quad\mathrm{{otherwise}}}}"
            return rf"\left\{{\genfrac{{}}{{}}{{0}}{{0}}{cases}\right."
        if function in ("sqrt", "abs"):
            return rf"\sqrt{{{args[0]}}}" if function == "sqrt" else rf"\left|{args[0]}\right|"
        name, inside = "ln" if function == "log" else function, r",\ ".join(args)
        return rf"\mathrm{{{name}}}\left({inside}\right)"
