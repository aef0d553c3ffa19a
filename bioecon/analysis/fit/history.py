"""The series that a model is fitted to, picked from the columns of the records."""

import enum
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bioecon import limits
from bioecon.errors import InputError
from bioecon.io.records import Field, Records
from bioecon_solvers.core.symbolic import Array

FEWEST_VALUES = 2


@dataclass(frozen=True)
class NamedColumns:
    """The headings that the user named."""

    catch: Sequence[str] = ()
    index: Sequence[str] = ()
    effort: Sequence[str] = ()


class Observed(enum.StrEnum):
    INDEX = enum.auto()  # proportional to the stock
    STOCK = enum.auto()
    CATCH = enum.auto()
    RATE = enum.auto()  # catch per unit of effort


@dataclass(frozen=True)
class Series:
    """Positive observations, NaN in the gaps, for each year and for the one after the last."""

    name: str
    values: Array
    stock: str = "B"
    kind: Observed = Observed.INDEX
    unit: str = ""

    @property
    def seen(self) -> list[int]:
        return [int(k) for k in np.flatnonzero(~np.isnan(self.values))]


@dataclass(frozen=True)
class History:
    """What drives the model in each year, by stock and by effort, and what it must match."""

    origin: str
    years: range
    catches: Mapping[str, Array]
    efforts: Mapping[str, Array]
    series: Sequence[Series]
    units: Mapping[str, str] = field(default_factory=dict)


def of_one_stock(records: Records, choice: NamedColumns) -> History:
    """The catch, the indices and, where there is one, the effort, of a stock called B."""
    named = {
        role: [records.named(f"--{role}", heading) for heading in dict.fromkeys(headings)]
        for role, headings in vars(choice).items()
    }
    taken = [column for columns in named.values() for column in columns]
    if len(set(taken)) < len(taken):
        raise InputError("a column is named twice among --catch, --index and --effort. Name each once.")
    free = [column for column in records.columns if column not in taken]
    catches = named["catch"] or _the_catch(records, free)
    years = span(catches)
    catch = total(catches, years)
    if not catch.any():
        raise InputError(f"{records.origin}: every catch is 0, so the data cannot give the stock's size.")
    indices = named["index"] or ([] if named["effort"] else _indices(free, catches))
    efforts = named["effort"] or [column for column in free if column.role == "effort" and column.numeric]
    if len(efforts) > 1:
        if named["effort"] or not indices:
            raise InputError(
                f"{records.origin}: has several efforts, {_list(efforts)}. Name one with --effort."
            )
        efforts = []
    for column in (c for c in (*indices, *efforts) if c.sheet is catches[0].sheet):
        # Other numbers in a row show that its year was meant to be part of the fit.
        catches[0].require([year for year in column.values if not years.start <= year <= years.stop])
    series = observed(indices, years)
    rates = [catch_rate(column, catch, years) for column in efforts]
    if not series and not (rates and len(rates[0].seen) >= FEWEST_VALUES):
        raise InputError(
            f"{records.origin}: has no abundance index and no effort with values in the years of the catch. "
            f"Name the column with --index or --effort. The columns are: {_list(records.columns)}."
        )
    note_unused(records, [*catches, *indices, *efforts])
    effort = {"E": on_years(efforts[0], years)} if rates and rates[0].seen else {}
    units = {"B": catches[0].unit, "E": efforts[0].unit if effort else ""}
    return History(records.origin, years, {"B": catch}, effort, series or rates, units)


def _list(columns: Collection[Field]) -> str:
    return ", ".join(f"'{column.heading:.40}'" for column in list(columns)[:20])


def _the_catch(records: Records, free: Sequence[Field]) -> list[Field]:
    found = [column for column in free if column.role == "catch"]
    found = [column for column in found if column.numeric] or found
    totals = [column for column in found if "total" in column.name.casefold()]
    if len(found) == 1 or len(totals) == 1:
        return totals or found
    if found:
        cause = (
            f"has several catches, {_list(found)}. Name one with --catch, or repeat --catch to add them up."
        )
    else:
        cause = f"has no catch. Name its column with --catch. The columns are: {_list(records.columns)}."
    raise InputError(f"{records.origin}: {cause}")


def _indices(free: Sequence[Field], catches: Sequence[Field]) -> list[Field]:
    """Those headed as indices; in a table that has none and no catch, those named after fleets."""
    headed = [column for column in free if column.role == "index"]
    explained = [column.sheet for column in (*catches, *headed)]
    fleets = [c for c in free if not c.role and c.numeric and all(c.sheet is not s for s in explained)]
    for sheet in {id(column.sheet): column.sheet for column in fleets}.values():
        sheet.note(f"{_list([c for c in fleets if c.sheet is sheet])}: taken to be abundance indices.")
    return [column for column in free if column in headed or column in fleets]


def span(columns: Sequence[Field]) -> range:
    """From the first to the last year in which any of these has a value."""
    years = [year for column in columns for year in column.values]
    if not years:
        raise InputError(f"{columns[0].sheet.origin}: the column '{columns[0].heading}' has no values.")
    if max(years) - min(years) >= limits.DATA_YEARS:
        raise InputError(f"the data span more than {limits.DATA_YEARS:,} years, which is the limit.")
    return range(min(years), max(years) + 1)


def on_years(column: Field, years: range) -> Array:
    return np.array([column.values.get(year, np.nan) for year in years])


def total(columns: Sequence[Field], years: range) -> Array:
    """The sum of columns that must have no gaps."""
    for column in columns:
        if unused := [year for year in sorted(column.rows) if year not in years]:
            column.sheet.note(
                f"{column.sheet.place(column.rows[unused[0]])}: '{column.heading}' is missing for "
                f"{unused[0]}. The fit follows the fishing from {years[0]} to {years[-1]} only."
            )
        column.require(years)
    return np.sum([on_years(column, years) for column in columns], axis=0)


def observed(
    columns: Sequence[Field], years: range, stock: str = "B", kind: Observed = Observed.INDEX
) -> list[Series]:
    """The series of those columns that have enough values in these years."""
    if len(columns) > limits.DATA_INDICES:
        raise InputError(f"there are more than {limits.DATA_INDICES} indices, which is the limit.")
    reach = range(years.start, years.stop + 1)
    found: list[Series] = []
    for column in columns:
        for year in (year for year, value in column.values.items() if value == 0):
            raise column.refusal(year, "is 0, which lognormal error rules out. If it is unknown, write NA.")
        if outside := [year for year in column.values if year not in reach]:
            column.sheet.note(
                f"{len(outside)} value(s) of '{column.heading}', the first in {outside[0]}, were left out, "
                f"since the fishing is known only from {years[0]} to {years[-1]}."
            )
        twins = [other for other in columns if other.name == column.name]
        name = f"{column.name}.{twins.index(column) + 1}" if len(twins) > 1 else column.name
        series = Series(name, on_years(column, reach), stock, kind, column.unit)
        if any(np.array_equal(series.values, other.values, equal_nan=True) for other in found):
            column.sheet.note(f"'{column.heading}' repeats another index, and was left out.")
        elif len(series.seen) >= FEWEST_VALUES:
            found.append(series)
        else:
            column.sheet.note(f"'{column.heading}' has fewer than {FEWEST_VALUES} values, and was left out.")
    return found


def catch_rate(effort: Field, catch: Array, years: range) -> Series:
    """Catch per unit of effort, in the years that have both."""
    spent = on_years(effort, years)
    for year, caught, used in zip(years, catch, spent, strict=True):
        if used == 0 and caught > 0:
            raise effort.refusal(year, f"is 0, but the catch is {caught:g}. If it is unknown, write NA.")
        if used > 0 and caught == 0:
            effort.sheet.note(f"{year} has effort but no catch, so it gives no catch rate.")
    rate = np.divide(catch, spent, out=np.full(len(years), np.nan), where=catch > 0)
    return Series("catch/effort", np.append(rate, np.nan))


def note_unused(records: Records, used: Collection[Field]) -> None:
    for sheet in records.sheets:
        idle = [c for c in records.columns if c.sheet is sheet and c not in used and c.numeric]
        if idle:
            sheet.note(
                f"not used: {_list(idle)}. To use a column, name it with --index, --catch or --effort."
            )
