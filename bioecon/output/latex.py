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
_WRAP = 32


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


def _cell(text: str, columns: int) -> str:
    if len(text) <= _WRAP:
        return escape(text)
    return rf"\parbox[t]{{{5 if columns > 2 else 11}cm}}{{\raggedright\strut {escape(text)}\strut}}"


def _heading(text: str, side: str) -> str:
    lines = text.split("\n")
    stacked = r"\\".join(map(escape, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}" if lines[1:] else stacked


def _group_lines(groups: Sequence[tuple[str, int]]) -> list[str]:
    cells, rules, first = [], "", 1
    for name, span in groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_heading(name, 'c')}}}")
        rules += rf"\cmidrule(lr){{{first}-{first + span - 1}}}" if name else ""
        first += span
    return [" & ".join(cells) + r" \\", rules] if groups else []


def tabular(
    rows: Sequence[Sequence[str]], numeric: Sequence[bool], groups: Sequence[tuple[str, int]] = ()
) -> str:
    """A booktabs table. Its first row is its heading, which may have line breaks and `groups` above it."""
    sides = ["r" if right else "l" for right in numeric]
    head = " & ".join(map(_heading, rows[0], sides)) + r" \\"
    body = (" & ".join(_cell(cell, len(row)) for cell in row) + r" \\" for row in rows[1:])
    top = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", *_group_lines(groups), head, r"\midrule"]
    return "\n".join([*top, *body, r"\bottomrule", r"\end{tabular}", ""])
