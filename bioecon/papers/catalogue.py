"""The papers by name, and the one table of all their claims."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from bioecon.errors import InputError, suggestion
from bioecon.papers import guo, patra, tian, wang
from bioecon.papers.claims import Claim
from bioecon.runner.progress import progress


@dataclass(frozen=True)
class Paper:
    title: str
    claims: Callable[[], Iterator[Claim]]
    alpha_cut: str = ""


PAPERS = {
    "wang-2017": Paper("Wang, Liu, Zhang and Cheke (2017)", wang.claims),
    "guo-2023": Paper("Guo, Tian, Sun and Song (2023)", guo.claims, "published"),
    "patra-maitra": Paper("Patra and Maitra", patra.claims),
    "tian-2025": Paper("Tian, Guo, Shen, Yan, Zheng and Sun (2025)", tian.claims, "published"),
}


def checked_claims(names: Iterable[str], shown: bool) -> dict[str, list[Claim]]:
    """The claims of these papers, or of all."""
    chosen = list(dict.fromkeys(names)) or list(PAPERS)
    for name in chosen:
        if name not in PAPERS:
            raise InputError(f"reproduce: there is no paper '{name}'. {suggestion(str(name), PAPERS)}")
    found = {}
    with progress("reproduce", len(chosen), shown) as advance:
        for name in chosen:
            found[name] = list(PAPERS[name].claims())
            advance(1)
    return found
