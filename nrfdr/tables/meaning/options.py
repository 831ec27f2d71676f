"""What the user said of the tables, shared out among them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.meaning.statistic import ESTIMATES, KINDS, UNSIGNED, WITH_DF

T = TypeVar("T")


@dataclass(frozen=True)
class TableOptions:
    """The flags that concern one table."""

    columns: list[str] = field(default_factory=list)
    values: str | None = None
    sign: list[str] = field(default_factory=list)
    se: list[str] = field(default_factory=list)
    df: list[float | str] = field(default_factory=list)
    one_sided: bool = False
    by: list[str] = field(default_factory=list)
    side: list[str] = field(default_factory=list)
    where: list[tuple[str, str]] = field(default_factory=list)
    alleles: list[str] = field(default_factory=list)
    alleles_for_each: bool = False  # Whether each table was given its own pair.

    def __post_init__(self) -> None:
        if self.values not in (None, *KINDS):
            raise InputError(f"--values must be one of {', '.join(KINDS)}, got {self.values!r}")
        if self.sign and (self.se or self.one_sided):
            raise InputError("--sign is for two-sided p-values, and cannot go with --se or --one-sided")
        for flag, given, kinds in self._limits():
            if given and self.values not in (None, *kinds):
                raise InputError(f"{flag} belongs with --values {' or '.join(kinds)}")
        if self.values in ("t", "chi2") and not self.df:
            raise InputError(f"--values {self.values} needs --df")

    def _limits(self) -> list[tuple[str, bool, tuple[str, ...]]]:
        return [
            ("--sign", bool(self.sign), UNSIGNED),
            ("--se", bool(self.se), ESTIMATES),
            ("--df", bool(self.df), WITH_DF),
        ]

    @property
    def kinds(self) -> list[str]:
        """What the statistics may be, the likeliest first."""
        limits = [kinds for _, given, kinds in self._limits() if given]
        return [self.values] if self.values else [k for k in KINDS if all(k in kinds for kinds in limits)]

    @property
    def names_statistics(self) -> bool:
        return bool(self.columns or self.values or self.sign or self.se or self.df)


def share_out(tables: list[Table], *, one_sided: bool, **given: Any) -> list[TableOptions]:
    """Each table gets the columns that it has. One with none of `columns` is read as if none were named."""
    if given["columns"] is not None and not listed(given["columns"]):
        raise InputError("--columns names no column")
    shares = {
        flag: _shares(listed(given[flag]), tables, f"--{flag}")
        for flag in ("columns", "sign", "se", "by", "side")
    }
    conditions = [_condition(text) for text in listed(given["where"])]
    filtered = _shares([name for name, _ in conditions], tables, "--where")
    values = for_each(listed(given["values"]), len(tables), "--values", "table")
    options = []
    for k, alleles in enumerate(_alleles(listed(given["alleles"]), tables)):
        own: dict[str, Any] = {flag: share[k] for flag, share in shares.items()}
        rows: dict[str, Any] = {
            "by": own.pop("by"),
            "side": own.pop("side"),
            "where": [condition for condition in conditions if condition[0] in filtered[k]],
            "alleles": alleles,
            "alleles_for_each": len(listed(given["alleles"])) == 2 * len(tables),
        }
        if given["columns"] is not None and not own["columns"]:
            options.append(TableOptions(**rows))
        else:
            options.append(
                TableOptions(**own, **rows, values=values[k], df=listed(given["df"]), one_sided=one_sided)
            )
    return options


def listed(value: Any) -> list[Any]:
    if value is None:
        return []
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def for_each(given: list[T], count: int, flag: str, noun: str) -> list[T | None]:
    if len(given) not in (0, 1, count):
        raise InputError(f"{flag} needs one value, or one for each {noun} ({count}), but has {len(given)}")
    return list(given) if len(given) == count else [given[0] if given else None] * count


def _shares(names: list[str], tables: list[Table], flag: str) -> list[list[str]]:
    """Give each table the names that it has. Every name must be used."""
    shares = [[name for name in names if table.search(name) is not None] for table in tables]
    for name in names:
        if not any(name in share for share in shares):
            tables[0].find(name, flag)
    return shares if len(tables) == 1 else [list(dict.fromkeys(share)) for share in shares]


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--where needs a column and its value, such as TEST=ADD, got {text!r}")
    return name, value.strip()


def _alleles(names: list[str], tables: list[Table]) -> list[list[str]]:
    """A pair for each table in turn, or else each table's first pair that it has."""
    if names in ([], ["none"]):
        return [names] * len(tables)
    if len(names) % 2:
        raise InputError("--alleles needs the effect's allele and the other, such as A1,A2, or else none")
    shares = _shares(names, tables, "--alleles")
    pairs = [names[k : k + 2] for k in range(0, len(names), 2)]
    if len(pairs) == len(tables):
        return pairs
    return [next((pair for pair in pairs if set(pair) <= set(share)), []) for share in shares]
