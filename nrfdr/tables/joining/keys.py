"""Choose the columns that name each table's rows."""

import csv
import re
from collections.abc import Sequence

from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.cells.values import is_missing
from nrfdr.tables.joining.spelling import is_position
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.names import words
from nrfdr.tables.meaning.study_table import StudyTable

Key = tuple[int, ...]

_VARIANT = "rsid / rsids / SNP / snps / SNPID / MarkerName / marker / MarkerID / variant_id / variant / rs"
_FEATURE = r"(genes?|phenotype|molecular trait|transcript|probe|cpg|protein|feature)( (id|name|symbol))?"
_CHROMOSOME = "chromosome / chrom / chr / chr_name / hg*chr / seqnames / contig"
_POSITION = (
    "base_pair_location / *position / pos / bp / genpos / ps / coordinate / pos_b3* / pos_hg* / bp_hg*"
)


class IdentifierColumns:
    """The columns of a table that tell which variant or gene a row is about. Each is a key, perhaps empty."""

    def __init__(self, study: StudyTable) -> None:
        tool, form, content = study.tool, study.form, study.columns.content
        self.tools: Key = tuple(study.header.find_all((form and form.key) or (tool and tool.key) or "") or ())
        self.place = _place(study)
        variant = study.header.find(_VARIANT + " / ID" * bool(self.place))
        self.variant: Key = () if variant is None or content[variant] == "measured" else (variant,)
        features = [j for j, name in enumerate(study.table.header) if re.fullmatch(_FEATURE, words(name))]
        self.feature: Key = tuple(
            j for j in features if content[j] in ("text", "whole") and j not in study.by
        )[:1]
        if len(self.tools) == 2:
            self.feature, self.variant = self.tools[:1], self.tools[1:]
        elif form and form.key:  # A gene's row may name its best variant, and is still about the gene.
            self.place = self.variant = ()
        elif tool and tool.alleles:
            self.variant = self.tools or self.variant


def _place(study: StudyTable) -> Key:
    columns = study.columns
    for chromosome in study.header.matches(_CHROMOSOME):
        for position in study.header.matches(_POSITION):
            is_numeric = columns.content[position] in ("whole", "measured") and not columns.is_signed(
                position
            )
            if is_numeric and all(is_position(cell.strip()) for cell in study.table.sample(position)):
                return chromosome, position
    return ()


def candidate_keys(
    studies: Sequence[StudyTable], marks: Sequence[IdentifierColumns]
) -> list[list[list[Key]]]:
    """Each way to name the rows gives a key for each table. Those in one list name the same things."""
    pairs = [
        [mark.feature + half for mark, half in zip(marks, halves, strict=True)]
        for halves in ([m.variant for m in marks], [m.place for m in marks])
        if all(halves) and all(mark.feature for mark in marks)
    ]
    if any(len(mark.tools) == 2 for mark in marks):
        if all(mark.feature and mark.variant for mark in marks):
            return [pairs]
        _require_single_pairs(studies, marks)
    variants = [[m.variant for m in marks], [m.place for m in marks], [m.place or m.variant for m in marks]]
    variants = [keys for k, keys in enumerate(variants) if all(keys) and keys not in variants[:k]]
    try:
        likeliest: list[Key] = [() if j is None else (j,) for j in _likeliest(studies, marks)]
    except InputError:
        if not variants:
            raise
        likeliest = variants[0]
    genes = []
    if likeliest not in variants and all(
        key in (m.feature, m.tools) and key for key, m in zip(likeliest, marks, strict=True)
    ):
        genes = [likeliest]
    elif not variants or all(map(_is_a_name, studies, likeliest)):
        variants = [likeliest, *(keys for keys in variants if keys != likeliest)]
    return [ways for ways in (genes, variants, pairs, _other_names(studies, marks, likeliest)) if ways]


def _other_names(
    studies: Sequence[StudyTable], marks: Sequence[IdentifierColumns], tried: list[Key]
) -> list[list[Key]]:
    """Where a tool's own id repeats, its rows may have names of their own, as Seurat's markers do."""
    study, *others = studies
    if others or study.by or not marks[0].tools:
        return []
    columns = study.columns
    named = [j for j in columns.id_candidates() if columns.roles[j] != "unknown" and _is_a_name(study, (j,))]
    return [[(j,)] for j in named[:2] if [(j,)] != tried]


def _is_a_name(study: StudyTable, key: Key) -> bool:
    """Numbers that are not called an id may be positions or counts, which match by chance."""
    columns = study.columns
    return len(key) == 1 and (columns.content[key[0]] == "text" or columns.roles[key[0]] in ("id", "label"))


def _require_single_pairs(studies: Sequence[StudyTable], marks: Sequence[IdentifierColumns]) -> None:
    """Pairs of a gene and a variant can join other rows only if one half names each of them."""
    if all(
        any(len(set(study.table.text(j))) == len(study.table) for j in mark.tools)
        for study, mark in zip(studies, marks, strict=True)
        if len(mark.tools) == 2
    ):
        return
    for study, mark in zip(studies, marks, strict=True):
        if not (mark.feature and mark.variant):
            raise InputError(
                f"{study.table.name} has no columns for a gene and a variant, and the rows of another table "
                "are such pairs. Name each table's id with --id, its columns separated by commas"
            )


def id_columns(table: Table, names: Sequence[str]) -> Key:
    """A name is split at its commas unless a column has just that name."""
    parts = [part for x in names for part in ([x] if table.search(x) is not None else next(csv.reader([x])))]
    return tuple(table.find(part, "--id") for part in parts or [""])


def named_keys(studies: Sequence[StudyTable], names: Sequence[Sequence[str]]) -> list[Key]:
    """The keys that --id gives."""
    return [id_columns(study.table, given) for study, given in zip(studies, names, strict=True)]


def _likeliest(studies: Sequence[StudyTable], marks: Sequence[IdentifierColumns]) -> Sequence[int | None]:
    """Each table's likeliest id; for a join, one that has the same name in every table if there is one."""
    tables = [study.columns for study in studies]
    ranked = [_ranked(study, mark) for study, mark in zip(studies, marks, strict=True)]
    if len(tables) == 1:
        return [ranked[0][0] if ranked[0] else None]
    usable = []
    for columns, candidates in zip(tables, ranked, strict=True):
        found = {columns.table.header[j].casefold(): j for j in candidates if not _is_counter(columns, j)}
        if not found:
            raise InputError(
                f"{columns.table.name} has no id to join on: row numbers would pair rows by position. "
                "Name the column with --id (--id 1 is the first)"
            )
        usable.append(found)
    usable = _without_serial_numbers(tables, usable)
    named = [name for name, j in usable[0].items() if tables[0].roles[j] != "unknown"]
    shared = [name for name in named if all(name in found for found in usable)]
    if shared:
        return [found[shared[0]] for found in usable]
    return [*_first_that_match(tables, [list(found.values()) for found in usable])]


def _without_serial_numbers(tables: Sequence[Columns], usable: list[dict[str, int]]) -> list[dict[str, int]]:
    """An `id` that counts each table's rows pairs them by position, which their names may contradict."""
    named = [
        {name: j for name, j in found.items() if not numbers_rows(columns, j)}
        for columns, found in zip(tables, usable, strict=True)
    ]
    if named == usable or not all(named):
        return usable
    chosen = _first_that_match(tables, [list(found.values()) for found in named])
    first, *others = (columns.table.text(j) for columns, j in zip(tables, chosen, strict=True))
    is_shuffled = any(
        2 * sum(map(str.__eq__, first, ids)) < len(set(first).intersection(ids)) for ids in others
    )
    return named if is_shuffled else usable


def _first_that_match(tables: Sequence[Columns], candidates: list[list[int]]) -> Sequence[int]:
    """The likeliest columns that have ids in common. Mere numbers could match by chance: skip them."""
    plausible = [
        [first, *(j for j in others[:3] if columns.content[j] == "text" or columns.roles[j] != "unknown")]
        for columns, (first, *others) in zip(tables, candidates, strict=True)
    ]
    if any(len(options) > 1 for options in plausible):
        for lead in plausible[0]:
            ids = {name for name in tables[0].table.text(lead) if not is_missing(name)}
            matches = [
                next((j for j in options if not ids.isdisjoint(columns.table.text(j))), -1)
                for columns, options in zip(tables[1:], plausible[1:], strict=True)
            ]
            if -1 not in matches:
                return [lead, *matches]
    return [options[0] for options in plausible]


def _ranked(study: StudyTable, mark: IdentifierColumns) -> list[int]:
    """The candidates, but a second named id goes before a first that repeats, as SNPs do before genes."""
    columns = study.columns
    taken = [*study.by, *(study.table.find(name, "--columns") for name in study.options.columns)]
    taken += [j for j in study.side if columns.roles[j] == "unknown"]
    candidates = columns.id_candidates(taken)
    if mark.tools:
        return [*mark.tools, *(j for j in candidates if j not in mark.tools)]
    texts = [j for j in columns.named("unknown") if columns.content[j] == "text" and j not in taken]
    if all(_is_counter(columns, j) for j in candidates) and len(texts) + len(study.by) > 1 and texts:
        # In a long table no column is distinct, but two together are.
        cells = [study.table.text(j) for j in [*texts, *study.by]]
        if len(set(zip(*cells, strict=True))) == len(study.table):
            return [max(texts, key=lambda j: len(set(study.table.text(j))))]
    named = [j for j in candidates if columns.roles[j] in ("id", "label")]
    if len(named) > 1 and candidates[0] in named:
        unique = next((j for j in named if len(set(columns.table.text(j))) == len(columns.table)), named[0])
        return [unique, *(j for j in candidates if j != unique)]
    return candidates


def numbers_rows(columns: Columns, j: int) -> bool:
    """Whether a column holds row numbers: under no name, or under any if it counts the rows one by one."""
    if _is_counter(columns, j):
        return True
    table = columns.table
    if columns.content[j] != "whole" or columns.samples[j][0].max() > len(table):
        return False
    cells = table.text(j)
    return any(cells == [*map(str, range(start, start + len(cells)))] for start in (0, 1))


def _is_counter(columns: Columns, j: int) -> bool:
    """Whether an unnamed column holds row numbers, even those of a table since sorted or filtered."""
    if columns.roles[j] != "unnamed" or columns.content[j] != "whole":
        return False
    return bool(columns.samples[j][0].max() <= 2 * len(columns.table))
