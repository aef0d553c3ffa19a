"""Text to expression trees. Nothing is ever executed."""

import functools
import math
import re
from dataclasses import dataclass
from typing import NoReturn

from bioecon import limits
from bioecon.errors import suggestion
from bioecon.model.expressions import ELEMENTARY, RELATIONS, Node, calculate

FUNCTIONS = {**dict.fromkeys(ELEMENTARY, 1), "abs": 1, "min": 2, "max": 2, "opposite": 1, "where": 3}

# What a PDF or a word processor makes of the plain signs.
_PASTED = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑﹣－", "-"),
        **dict.fromkeys("×·⋅∙∗＊", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("≤⩽≦", "<="),
        **dict.fromkeys("≥⩾≧", ">="),
        **dict.fromkeys("\u200b\u2060\ufeff", ""),
        "ˆ": "^",
        "＋": "+",
    }
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|<=|>=|==|[-+*/^(),<>])"
    r"|(?P<other>\S)"
)


@dataclass(frozen=True, slots=True)
class _Token:
    kind: str
    text: str
    start: int


@functools.lru_cache(maxsize=4096)
def parse(text: str, relation: bool = False) -> Node:
    """The tree of an expression, or of a relation between two. Raises ValueError with the cause."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise ValueError(
            f"the expression is longer than {limits.EXPRESSION_CHARACTERS:,} characters. "
            "Split it into [definitions]."
        )
    plain = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: "^" + raised[0].translate(_RAISED), text)
    parser = _Parser(plain.translate(_PASTED))
    node = parser.relation() if relation else parser.sum()
    parser.expect("")
    return node


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [_Token(m.lastgroup or "", m[0], m.start()) for m in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text)))
        self.position = 0
        self.depth = 0
        # By id, since hashing a node walks it. Holding the node keeps its id from being reused.
        self.values: dict[int, tuple[Node, Node | None]] = {}

    @property
    def ahead(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> str:
        if self.ahead.text not in texts:
            return ""
        self.position += 1
        return self.tokens[self.position - 1].text

    def fail(self, cause: str) -> NoReturn:
        first = max(0, self.ahead.start - 40)
        shown = ("…" if first else "") + self.text[first : first + 80]
        raise ValueError(f'in "{shown}{"…" if len(self.text) > first + 80 else ""}": {cause}')

    def expect(self, text: str) -> None:
        token = self.ahead
        if token.text == text:
            self.position += bool(text)
            return
        before = self.tokens[self.position - 1].text
        if token.kind in ("number", "name") or token.text == "(":
            self.missing_product(before)
        if token.text == ",":
            self.fail("a comma stands where none belongs. Write decimals with a point, as in 0.5.")
        if token.text in RELATIONS:
            self.fail(
                f"'{token.text}' cannot stand here. A single comparison goes in where(condition, a, b)."
            )
        if token.kind == "end":
            self.fail(f"a '{text}' is missing at the end.")
        self.fail(f"'{token.text}' is not expected at character {token.start + 1}.")

    def missing_product(self, before: str) -> NoReturn:
        token = self.ahead
        head, tail = self.text[: token.start].rstrip(), self.text[token.start :]
        self.fail(f"a '*' is missing between '{before}' and '{token.text}'. Write {head[-40:]}*{tail[:40]}")

    def relation(self) -> Node:
        left = self.sum()
        sign = self.take(*RELATIONS)
        if not sign:
            if self.ahead.kind in ("number", "name") or self.ahead.text == "(":
                self.expect("")
            self.fail("a comparison is needed here, with one of <, <=, >, >= or ==.")
        return Node(sign, (left, self.sum()))

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else Node("neg", (term,)))
        return terms[0] if len(terms) == 1 else self.checked(Node("+", tuple(terms)))

    def product(self) -> Node:
        factors = [self.signed()]
        while sign := self.take("*", "/"):
            factor = self.signed()
            if sign == "/" and factor == Node("number"):
                self.fail("it divides by zero.")
            factors.append(factor if sign == "*" else Node("inv", (factor,)))
        return factors[0] if len(factors) == 1 else self.checked(Node("*", tuple(factors)))

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            self.fail(
                f"it nests deeper than {limits.EXPRESSION_NESTING} levels. Split it into [definitions]."
            )
        if sign := self.take("+", "-"):
            node = self.signed() if sign == "+" else Node("neg", (self.signed(),))
        else:
            node = self.atom()
            if self.take("^", "**"):
                node = self.checked(Node("^", (node, self.signed())))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.ahead
        if self.take("("):
            node = self.sum()
            self.expect(")")
            return node
        if token.kind == "end":
            self.fail("it ends where a number or a name should follow.")
        if token.kind not in ("number", "name"):
            hint = " Use round brackets." if token.text in "[]{}" else ""
            self.fail(f"'{token.text}' is not expected at character {token.start + 1}.{hint}")
        self.position += 1
        if token.kind == "number":
            return self.checked(Node("number", number=float(token.text)))
        if self.ahead.text == "(":
            return self.call(token.text)
        return Node("number", number=math.pi) if token.text == "pi" else Node("name", name=token.text)

    def call(self, name: str) -> Node:
        if name not in FUNCTIONS:
            hint = "Did you mean 'log'?" if name == "ln" else suggestion(name, FUNCTIONS)
            self.fail(f"a '*' is missing if {name}*(…) is meant. There is no function '{name}'. {hint}")
        start = self.ahead.start
        self.expect("(")
        args = [self.relation() if name == "where" else self.sum()]
        while self.take(","):
            args.append(self.sum())
        # min(x, 0,5) is more likely a decimal comma than three arguments.
        many = name in ("min", "max") and not re.search(r"\b\d+,\d", self.text[start : self.ahead.start])
        self.expect(")")
        if len(args) != FUNCTIONS[name] and not (many and len(args) > 2):
            self.fail(f"{name} takes {FUNCTIONS[name]} argument(s), not {len(args)}. Decimals take a point.")
        if name == "where" and args[0].op == "==":
            self.fail("the condition of where takes <, <=, > or >=.")
        if name != "opposite":
            return self.checked(Node(name, tuple(args)))
        if args[0].op != "name":
            self.fail("opposite takes the name of one parameter.")
        return Node("opposite", name=args[0].name)

    def checked(self, node: Node) -> Node:
        """`node`, unless it is a constant without a finite value."""
        shallow = self.folded(node)
        if shallow is not None:
            try:
                shallow = Node("number", number=calculate(shallow, {}))
            except ValueError as error:
                self.fail(f"it {error}.")
            if not math.isfinite(shallow.number):
                self.fail("it is too large to compute.")
        self.values[id(node)] = (node, shallow)
        return node

    def folded(self, node: Node) -> Node | None:
        """`node` with a number for each part already computed; None if it holds a name."""
        if id(node) in self.values:
            return self.values[id(node)][1]
        args = tuple(folded for arg in node.args if (folded := self.folded(arg)) is not None)
        return None if node.name or len(args) < len(node.args) else Node(node.op, args, node.number)
