"""What a document is made of. All text here is plain: each writer escapes it in its own way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")
Style = Literal["amount", "exact", "ratio", "share", "tiny", "text"]


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text


@dataclass(frozen=True)
class Column:
    """`key` heads the column for programs, and `heading` for people. `infinite` is the word for infinity."""

    key: str
    heading: str
    unit: str = ""
    style: Style = "amount"
    group: str = ""
    infinite: str = "∞"

    @property
    def caption(self) -> str:
        return with_unit(self.heading, self.unit)

    @property
    def full_caption(self) -> str:
        return f"{self.group}: {self.caption}" if self.group else self.caption


@dataclass(frozen=True)
class Sheet:
    """A table. Its first `keys` columns name the rows. One that is not `printed` is only written as data."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    keys: int = 1
    stressed: Sequence[int] = ()
    printed: bool = True

    def frame(self) -> pd.DataFrame:
        keys: list[str] = []
        for column in self.columns:
            # A user's stock may share its name with one of the table's own columns.
            keys.append(next(key for n in range(len(keys) + 1) if (key := column.key + "_" * n) not in keys))
        return pd.DataFrame(list(self.rows), columns=keys)


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    note: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Drawn:
    """A picture's files, and its size in inches."""

    png: bytes
    svg: bytes
    width: float
    height: float


@dataclass(frozen=True)
class Paragraph:
    """`lead` is set in bold before the text."""

    text: str
    lead: str = ""
    kind: Literal["plain", "advice", "warning", "aside", "remark", "code"] = "plain"


@dataclass(frozen=True)
class Formula:
    """`pieces` are in TeX, and a line may break between any two. `plain` says the same in plain text."""

    label: str
    pieces: Sequence[str]
    plain: str


Block = Sheet | Picture | Paragraph | Formula


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """`mark` must be seen wherever a part of the document is seen alone."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    mark: str = ""
    attachments: dict[str, str] = field(default_factory=dict)

    def all(self, kind: type[T]) -> Iterator[T]:
        return (block for section in self.sections for block in section.blocks if isinstance(block, kind))

    def numbers(self) -> dict[str, int]:
        """The number under which each printed table and each picture appears, by its name."""
        tables = [sheet.name for sheet in self.all(Sheet) if sheet.printed]
        pictures = [f"figure {picture.name}" for picture in self.all(Picture)]
        return {name: number for names in (tables, pictures) for number, name in enumerate(names, 1)}
