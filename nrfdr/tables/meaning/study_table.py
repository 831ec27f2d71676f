"""One table and what it means: its tool, its rows and its statistics."""

from collections.abc import Collection
from dataclasses import replace

from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.flagged import flagged_statistics
from nrfdr.tables.meaning.generic import checked_z, generic_statistics
from nrfdr.tables.meaning.options import TableOptions, for_each
from nrfdr.tables.meaning.rows import groups_of, untested_rows, wanted_rows
from nrfdr.tables.meaning.separateness import require_separate
from nrfdr.tables.meaning.signing import checked_signs
from nrfdr.tables.meaning.statistic import Statistic
from nrfdr.tables.meaning.tool_format import Form, Header, Tool, items, normalised
from nrfdr.tables.meaning.tools import TOOLS
from nrfdr.tables.meaning.unlabelled import omitted_header


def tools_of(tables: list[Table], names: list[str]) -> list[Tool | None]:
    """The tool of each table. One name stands for every table that it fits, and "none" for no tool."""
    named = {tool.flag: tool for tool in TOOLS}
    if unknown := [name for name in names if normalised(name) not in (*named, "plink", "plink1", "none")]:
        raise InputError(f"--tool {unknown[0]!r} is none of {', '.join(named)}, or none")
    named |= dict.fromkeys(["plink", "plink1"], named["plink19"])
    wanted = for_each([normalised(name) for name in names], len(tables), "--tool", "table")
    requested = [named.get(name or "") for name in wanted]
    fits = [tool is not None and _fits(table, tool) for table, tool in zip(tables, requested, strict=True)]
    for table, tool, fit in zip(tables, requested, fits, strict=True):
        if tool and not fit and (len(names) > 1 or not any(fits)):
            usual = tool.forms[0]
            needed = [item.split(" / ")[0] for item in (usual.column, *items(usual.beside))]
            raise InputError(
                f"--tool: {tool.name} writes columns such as {quoted(needed)}, and {table.name} has "
                f"{quoted(table.names, 20)}"
            )
    return [
        tool if fit or name == "none" else _recognise(table)
        for table, name, tool, fit in zip(tables, wanted, requested, fits, strict=True)
    ]


def _fits(table: Table, tool: Tool) -> bool:
    if not table.has_header and tool.unnamed:
        alike = (names for names in map(str.split, tool.unnamed) if len(names) == len(table.names))
        if names := omitted_header(Columns(table), tool) or next(alike, None):
            table.header = table.names = names
    return Header(table.header).form_of(tool) is not None


def _recognise(table: Table) -> Tool | None:
    header = Header(table.header)
    likeliest = max(TOOLS, key=header.likeness)
    return likeliest if any(header.likeness(likeliest)) else None


class StudyTable:
    def __init__(
        self, table: Table, tool: Tool | None, options: TableOptions, *, tool_was_named: bool
    ) -> None:
        self.tool, self.options = tool, options
        self.table = table = wanted_rows(table, options, tool)
        self.columns = Columns(table)
        self.header = Header(
            table.header, [j for j, held in enumerate(self.columns.content) if held == "empty"]
        )
        self.form = self.header.form_of(tool) if tool else None
        self.untested = untested_rows(table, tool)
        self.by = [table.find(name, "--by") for name in options.by]
        self.side = list(dict.fromkeys(table.find(name, "--side") for name in options.side))
        self.groups, self.group_names = groups_of(table, self.by)
        self._tool_was_named = tool_was_named

    def statistics(self, key: Collection[int]) -> list[Statistic]:
        columns, intercepts = self.columns, self._intercepts()
        taken = {*key, *self.by, *intercepts, *self._untested_side()}
        usual = [statistic for statistic in self._usual_statistics() if statistic.column not in intercepts]
        if self.options.names_statistics:
            found = flagged_statistics(columns, self.options, taken, usual)
        elif usual:
            require_separate(columns, usual, by_name=False)
            found = [
                checked_z(columns, s.column) if s.kind == "z" else checked_signs(columns, s, self.tool)
                for s in usual
            ]
        else:
            found = generic_statistics(columns, taken | self._lesser_statistics())
        if self.options.one_sided:
            found = [s if s.opposite is not None else replace(s, sign=None, one_sided=True) for s in found]
        if self.tool and len(found) * len(self.group_names) > 1:
            self.table.notes.append(
                "comparisons that share samples are correlated, unlike the standard null's columns"
            )
        return found

    def _untested_side(self) -> set[int]:
        """Side information is not tested, unless --columns names it or it is the table's only test."""
        columns, side = self.columns, set(self.side)
        tests = set(columns.named("z", "t", "p", "log10p", "logp", "chi2", "se"))
        has_other = tests - side or any(map(columns.is_signed, columns.leftover(side)))
        return side - {*map(self.table.search, self.options.columns), *([] if has_other else tests)}

    def _intercepts(self) -> set[int]:
        """An intercept is no study: it differs from 0 in most rows. The user may still name it."""
        options, found = self.options, self.columns.intercepts()
        if options.columns or not found.isdisjoint(map(self.table.search, [*options.sign, *options.se])):
            return set()
        if found:
            self.table.notes.append(f"left out the intercept, {self.columns.quote(sorted(found))}")
        return found

    def _lesser_statistics(self) -> set[int]:
        """The columns that the tool writes beside its test, and that could pass for other studies."""
        if self.tool is None or self.form is None:
            return set()
        lesser = self.header.known_to(self.tool) - set(self.header.columns_of(self.form))
        return lesser & set(self.columns.named("z", "p", "log10p", "logp"))

    def _usual_statistics(self) -> list[Statistic]:
        """The tool's statistics, unless someone has added others to its table."""
        form, header = self.form, self.header
        if self.tool is None or form is None:
            return []
        own = header.columns_of(form)
        alike = ("z",) if form.kind == "z" else ("p", "log10p")
        known = header.known_to(self.tool) | set(self.side)
        added = [j for j, role in enumerate(self.columns.roles) if role in alike and j not in known]
        if any(map(self._could_be_a_test, added)) and not self._tool_was_named:
            return []
        if not self.options.names_statistics:
            self._warn_of_other_comparisons(self.tool, form)
        statistics = []
        for j, stars in own.items():
            sign, se, check, opposite = (
                header.find(x, stars) for x in (form.sign, form.se, form.check, form.opposite)
            )
            is_ratio = sign is not None and self.columns.roles[sign] == "ratio"
            statistics.append(Statistic(j, form.kind, sign, is_ratio, se, check, opposite, form.one_sided))
        return statistics

    def _could_be_a_test(self, j: int) -> bool:
        """Counts are often saved beside a test, and their samples may have names such as P1 or p53_KO."""
        values = self.columns.samples[j][0]
        is_sample = self.columns.roles[j] == "p" and 2 * ((values < 0) | (values > 1)).sum() > len(values)
        return self.columns.content[j] != "empty" and not is_sample

    def _warn_of_other_comparisons(self, tool: Tool, form: Form) -> None:
        """Only one form is read, and a table that was put together may have comparisons in another."""
        own = self.header.columns_of(form)
        seen = {stars[-1:] for stars in own.values()} | {(), ("",)}
        others = {
            j
            for other in tool.forms
            for j, stars in self.header.columns_of(other).items()
            if j not in own and stars[-1:] not in seen and self.columns.roles[j] in ("p", "log10p")
        }
        if others:
            self.table.warnings.append(
                f"{self.table.name}: {self.columns.quote(sorted(others))} left out, as not written like the "
                "other comparisons"
            )
