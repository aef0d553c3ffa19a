"""What a column of fishery data holds, judged by its heading."""

import re
import unicodedata
from typing import Literal

from bioecon.io.sheets import without_unit

Role = Literal["year", "catch", "effort", "index", "spread", ""]

# The first that fits decides: "catch per unit effort" is an index, and "cpue cv" is not.
_WORDS: tuple[tuple[Role, str], ...] = (
    ("spread", r"cv|se|sd|stdev|stderr|std|error|var|variance|lower|upper|low|high|lcl|ucl|ci|lci|uci"),
    ("spread", r"log|ln|logcpue|lncpue|predicted|fitted|residuals?"),
    ("index", r"[cl]pue\w*|index|indices|indice|abundance|survey|(catch|landing)s? ?(rates?|per)"),
    ("index", r"biomass"),
    ("effort", r"effort|esfuerzo|aufwand|days|hooks|hours|trips|hauls"),
    (
        "catch",
        r"catch|catches|totalcatch|landings?|yield|harvest|removals?|discards?|capturas?|captures?|fang",
    ),
    ("year", r"years?|yr|yyyy|season|jahr|annee|ano|anno|jaar|ar|rok|vuosi"),
)
_WHOLE: dict[str, Role] = {"time": "year", "t": "year", "date": "year", "c": "catch", "obs c": "catch"}
_WHOLE |= {"e": "effort", "obs e": "effort", "i": "index", "obs i": "index", "u": "index"}


def words_of(heading: str) -> list[str]:
    """The words of a heading, without its unit, accents and capitals."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(heading)).replace("/", " per ")
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain.casefold())


def role_of(heading: str) -> Role:
    text = " ".join(words_of(heading))
    if re.search(r"\b(catch|landings?|fishing) (year|season)\b", text):
        return "year"
    # In "catch/t" and "catch per year" the tail is a unit, not an effort.
    text = re.sub(r" per (year|yr|annum|t|kt|kg|tonnes?|tons?)$", "", text)
    if re.search(r"\b(price|value|cost|revenue|quota|tac|limit|cumulative)\b", text):
        return ""
    for role, words in _WORDS:
        if re.search(rf"\b(?:{words})\d*\b", text):
            return role
    return _WHOLE.get(text.rstrip("0123456789 "), "")
