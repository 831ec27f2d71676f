"""The form in which a tool's output is described, and how a header is matched to it.

Columns are written as the tool spells them, and match whatever their case and punctuation. Names are
separated by ", ", and alternatives by " / ". A * stands for any text, such as a contrast's name, which
is the same in each column of a `Form`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from nrfdr.tables.meaning.names import without_marks


@dataclass(frozen=True)
class Form:
    """One way in which a tool reports a test. It needs `column` and those `beside` it, and no others."""

    column: str
    kind: str = "p"
    beside: str = ""
    sign: str = ""
    se: str = ""
    check: str = ""  # The z or t that the p-value came from.
    opposite: str = ""  # The p-value for a fall, if `column` holds that for a rise.
    one_sided: bool = False
    key: str = ""  # If it is not the tool's.


@dataclass(frozen=True)
class Tool:
    name: str
    page: str  # Where its columns are described.
    forms: Sequence[Form]  # The first that the table has is used.
    header: str = ""  # What every table of the tool has.
    others: str = ""  # What else it may write. A further p-value means that the table is not its alone.
    key: str = ""  # A gene goes before its variant.
    alleles: str = ""  # That of the effect, then the other.
    tests: str = ""  # The column that names each row's test, then the tests of the hypothesis itself.
    status: str = ""  # The column that says whether a row was tested, then its word for yes.
    by: str = ""  # The columns that name each row's comparison.
    loose: bool = False  # Shrinkage or a threshold may part its p-values from its effects.
    strict_effects: bool = False  # Whether text among its effects is an error, and not just a loss of signs.
    whole_table: str = ""  # How to stop it from saving only the top rows.
    unnamed: Sequence[str] = ()  # The headers that it leaves out.

    @property
    def flag(self) -> str:
        return normalised(self.name)

    @property
    def names(self) -> list[str]:
        forms = [[f.column, f.beside, f.sign, f.se, f.check, f.opposite] for f in self.forms]
        lists = [self.header, self.others, self.key, self.alleles, self.by, *(x for f in forms for x in f)]
        return [name for text in lists for item in items(text) for name in item.split(" / ")]


def items(text: str) -> list[str]:
    return text.split(", ") if text else []


@lru_cache(maxsize=4096)
def normalised(name: str) -> str:
    return "".join(filter(str.isalnum, without_marks(name))).lower()


class Header:
    def __init__(self, names: Sequence[str], empty: Sequence[int] = ()) -> None:
        self.names = names
        self._places: dict[str, int] = {}
        for j, name in enumerate(names):
            if j not in empty:
                self._places.setdefault(normalised(name), j)

    def matches(self, item: str) -> dict[int, tuple[str, ...]]:
        """The columns that fit the first alternative that any fits, with the text in place of each *."""
        for name in item.split(" / ") if item else []:
            if "*" not in name:
                if (j := self.find(name)) is not None:
                    return {j: ()}
                continue
            pattern = re.compile("(.*)".join(map(normalised, name.split("*"))))
            if found := {j: m.groups() for text, j in self._places.items() if (m := pattern.fullmatch(text))}:
                return found
        return {}

    def find(self, item: str, stars: tuple[str, ...] = ()) -> int | None:
        spellings = (
            "{}".join(map(normalised, name.split("*"))).format(*stars) for name in item.split(" / ") if item
        )
        return next((self._places[text] for text in spellings if text in self._places), None)

    def find_all(self, text: str, stars: tuple[str, ...] = ()) -> list[int] | None:
        """The columns of a list, or None if any is absent."""
        found = [self.find(item, stars) for item in items(text)]
        return None if None in found else [j for j in found if j is not None]

    def columns_of(self, form: Form) -> dict[int, tuple[str, ...]]:
        return {
            j: stars
            for j, stars in self.matches(form.column).items()
            if self.find_all(form.beside, stars) is not None
        }

    def form_of(self, tool: Tool) -> Form | None:
        return next((form for form in tool.forms if self.columns_of(form)), None)

    def known_to(self, tool: Tool) -> set[int]:
        # A form's * claims no column unless the table has that form.
        absent = {form.column for form in tool.forms if "*" in form.column and not self.columns_of(form)}
        return {j for name in tool.names if name not in absent for j in self.matches(name)}

    def likeness(self, tool: Tool) -> tuple[int, int]:
        """How many of the columns the tool writes, and how many it spells just so, if it fits at all."""
        if self.find_all(tool.header) is None or self.form_of(tool) is None:
            return 0, 0
        return len(self.known_to(tool)), len(set(self.names) & set(tool.names))
