"""Text and tables for LaTeX. They compile under pdflatex with no package but booktabs."""

import re
import unicodedata
from collections.abc import Sequence

from anyascii import anyascii

_ASCII = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_LETTERS = dict(zip("ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True))
_SIGNS = {"–": "textendash", "—": "textemdash", "…": "dots", "£": "pounds", "€": "texteuro", "¥": "textyen"}
_SIGNS |= {"‘": "textquoteleft", "’": "textquoteright", "“": "textquotedblleft", "”": "textquotedblright"}
_SIGNS |= {"§": "S", "¡": "textexclamdown", "¿": "textquestiondown", "‰": "textperthousand", "¢": "textcent"}
_MATH = {"−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq"}
_MATH |= {"≈": r"\approx", "∞": r"\infty", "→": r"\rightarrow", "°": r"{}^\circ", "ς": r"\varsigma"}
_MATH |= {"µ": r"\mu", "⁻": "{}^{-}", "ο": "o", "ϕ": r"\phi", "φ": r"\varphi", "ε": r"\varepsilon"}
_MATH |= {char: f"{{}}^{digit}" for digit, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_MATH |= {char: f"{{}}_{digit}" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_MATH |= {
    greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327",
        "`'^~=u.\"rHvdcc",
        strict=True,
    )
)
_WRAP = 40


def _greek(char: str) -> str | None:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(char, ""))
    if not match or not "Α" <= char <= "ω":
        return None
    name = match[2].lower().replace("lamda", "lambda")
    return "\\" + (name.capitalize() if match[1] == "CAPITAL" else name)


def _known(char: str) -> str | None:
    """The character in commands that every LaTeX has, if there are any for it."""
    if char.isspace() or unicodedata.category(char) in ("Cc", "Cf", "Cs"):
        return " " * char.isspace()
    if char.isascii():
        return _ASCII.get(char, char)
    if command := _LETTERS.get(char) or _SIGNS.get(char):
        return f"\\{command}{{}}"
    if symbol := _MATH.get(char) or _greek(char):
        return rf"\ensuremath{{{symbol}}}"
    base, *marks = list(unicodedata.normalize("NFD", char))
    if not marks or not set(marks) <= set(_ACCENTS) or (text := _known(base)) is None:
        return None
    for mark in marks:
        text = f"\\{_ACCENTS[mark]}{{{text}}}"
    return text


def escape(text: str) -> str:
    """Other scripts are kept for XeLaTeX and LuaLaTeX, and spelt in Latin letters for pdflatex."""
    parts, foreign = [], ""
    for char in unicodedata.normalize("NFC", text) + " ":
        if (known := _known(char)) is None:
            foreign += char
            continue
        if foreign:
            spelt = "".join(_ASCII.get(letter, letter) for letter in anyascii(foreign))
            parts.append(rf"{{\ifdefined\Umathchar {foreign}\else {spelt}\fi}}")
        parts.append(known)
        foreign = ""
    return re.sub(r"-(?=-)", "-{}", "".join(parts[:-1]))


def tabular(rows: Sequence[Sequence[str]], numeric: Sequence[bool], note: str = "") -> str:
    """A booktabs table whose first row is its heading. Long text wraps."""
    wide = [max(len(row[k]) for row in rows) > _WRAP and not right for k, right in enumerate(numeric)]
    layout = "".join(
        "r" if right else "p{6cm}" if wraps else "l" for right, wraps in zip(numeric, wide, strict=True)
    )
    head, *body = (" & ".join(map(escape, row)) + r" \\" for row in rows)
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    if note:
        lines.append(rf"\multicolumn{{{len(numeric)}}}{{l}}{{\footnotesize {escape(note)}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])
