"""Make the z-values of several studies refer to the same allele of each variant."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nrfdr.common.arrays import Floats, Mask
from nrfdr.tables.cells.values import is_missing
from nrfdr.tables.meaning.names import words
from nrfdr.tables.meaning.study_table import StudyTable
from nrfdr.tables.meaning.tool_format import items

Codes = NDArray[np.int32]  # 0 is unknown, and the complement of a base b is 5 − b.
# The columns of the effect's allele and the other, and whether their names say which is which.
Found = tuple[list[int], bool]

_BASES = ["", "A", "C", "G", "T"]
_EXPLICIT = [
    "effect_allele / EA / tested_allele / assessed_allele / coded_allele / A1 / AL1 / risk_allele, "
    "other_allele / NEA / OA / non_effect_allele / non_coded_allele / A2 / AL2 / A0 / non_risk_allele / "
    "reference_allele / ref_allele",
    "ALLELE1, ALLELE0",
]
# Tools differ on which of these is the effect's.
_UNCLEAR = [
    "ALT, REF",
    "Allele1, Allele2",
    "alleleB, alleleA",
    "alt_allele, ref_allele",
    "minor_allele, major_allele",
]
_EFFECTS = re.compile(r"(?<!non )\b((effect|tested|coded) allele|ea|a 1|allele 1|alt)\b")
_STRAY_SHARE = 0.01


@dataclass(frozen=True)
class Alleles:
    columns: list[int]
    codes: Codes  # The effect's allele in the first row, and the other in the second.
    names: list[str]  # Of the codes, in every table.
    is_unclear: bool  # Whether the two rows may be the other way round, unlike another table's.


def read_alleles(studies: list[StudyTable], signed: list[int]) -> list[Alleles | None]:
    """`signed` counts each table's signed statistics. Only for those does it matter which allele is which."""
    found = _with_answers(studies, [_columns(study, len(studies) > 1 or bool(study.by)) for study in studies])
    matter = [(studies[k], *found[k]) for k, count in enumerate(signed) if count and found[k][0]]
    # Unclear names may pass if every table has them, as all are then read alike.
    named = {(is_explicit, *(study.table.header[j].lower() for j in js)) for study, js, is_explicit in matter}
    unclear = [study for study, _, is_explicit in matter if not is_explicit and len(named) > 1]
    numbers = {name: code for code, name in enumerate(_BASES)}
    tables = [_codes(s, js, numbers) if js else None for s, (js, _) in zip(studies, found, strict=True)]
    names = list(numbers)
    return [
        None if codes is None else Alleles(js, codes, names, study in unclear)
        for study, (js, _), codes in zip(studies, found, tables, strict=True)
    ]


def _with_answers(studies: list[StudyTable], found: list[Found]) -> list[Found]:
    """A pair that answers for an unclear table does not overrule the explicit names of another."""
    answers = [study.options.alleles for study, own in zip(studies, found, strict=True) if not all(own)]

    def answered(study: StudyTable, own: Found) -> Found:
        names = study.options.alleles
        if names == ["none"]:
            return [], True
        if not names or (all(own) and names in answers and not study.options.alleles_for_each):
            return own
        return [study.table.find(name, "--alleles") for name in names], True

    return list(map(answered, studies, found))


def _columns(study: StudyTable, is_joined: bool) -> Found:
    header = study.header
    if study.tool and study.tool.alleles and (own := header.find_all(study.tool.alleles)):
        return own, True
    effects = items(study.tool.alleles if study.tool and study.tool.alleles else _EXPLICIT[0])[0]
    options = [*_EXPLICIT, f"{effects}, REF, ALT", *_UNCLEAR, effects]
    for names in options:
        columns = header.find_all(names)
        if columns and all(_holds_alleles(study, j) for j in columns):
            return columns, names not in _UNCLEAR
    bases = _of_bases(study) if is_joined else []
    return (bases, False) if len(bases) == 2 else ([], True)


def _of_bases(study: StudyTable) -> list[int]:
    """The columns that hold alleles, whatever their names."""
    texts = [j for j, content in enumerate(study.columns.content) if content == "text" and j not in study.by]
    varied = [j for j in texts if len({*map(str.upper, study.table.sample(j))} & {*"ACGT"}) > 2]
    return [j for j in varied if _holds_alleles(study, j)]


def differing_effect_alleles(study: StudyTable) -> list[int]:
    """A table that was merged from several studies may keep the alleles of each, unaligned."""
    table, alike = study.table, defaultdict(list)
    for j in _of_bases(study):
        if name := _EFFECTS.search(words(table.header[j])):
            alike[name.group()].append(j)
    for columns in (columns for columns in alike.values() if len(columns) > 1):
        rows = set(zip(*map(table.text, columns), strict=True))
        if any(len({cell.upper() for cell in row if not is_missing(cell)}) > 1 for row in rows):
            return columns
    return []


def _holds_alleles(study: StudyTable, j: int) -> bool:
    cells = [cell.strip() for cell in study.table.sample(j) if not is_missing(cell)]
    return 2 * sum(bool(re.fullmatch(r"(?i)[ACGT]+|[1-4IDR]", cell)) for cell in cells) > len(cells)


def swapped_share(reference: Codes, codes: Codes) -> float:
    """Of the variants that can be aligned, the share whose alleles are the other way round."""
    shared = (codes[0] > 0) & (reference[0] > 0)
    cases = _compare(reference[:, shared], codes[:, shared])
    return float(cases["swapped"].sum() / max(1, (~cases["unclear"] & ~cases["mismatched"]).sum()))


def _codes(study: StudyTable, columns: list[int], numbers: dict[str, int]) -> Codes:
    levels = [study.table.levels(j) for j in columns]
    written = {name for _, names in levels for name in names}
    as_digits = dict(zip("1234", "ACGT", strict=True)) if written & {"3", "4"} else {}
    # A spreadsheet or R may have read a column of T as true.
    spelling = {"0": "", "?": "", "TRUE": "T"} | as_digits
    rows = []
    for codes, names in levels:
        tidy = ["" if is_missing(name) else spelling.get(name.upper(), name.upper()) for name in names]
        rows.append(
            np.array([numbers.setdefault(name, len(numbers)) for name in tidy], dtype=np.int32)[codes]
        )
    if len(rows) == 3:  # The effect's allele, and then REF and ALT, of which it is one.
        rows = [rows[0], np.where(rows[0] == rows[1], rows[2], rows[1])]
    return np.stack(rows if len(rows) == 2 else [rows[0], np.zeros_like(rows[0])])


def align(studies: list[tuple[str, Codes, Mask]]) -> Iterator[tuple[Floats, Mask, Counter[str], str]]:
    """Align each study, over all variants, with the first that has the variant.

    A study is its name, its alleles, and where its test is additive. Yields for each study the factor of
    its signed z-values, where its alleles are another variant's, the count of each case, and a note. The
    factor is NaN where the direction cannot be told.
    """
    known = [codes[0] > 0 for _, codes, _ in studies]
    first = np.argmax(known, axis=0)
    for k, (_, codes, additive) in enumerate(studies):
        factor, mismatch, counts = np.ones(len(first)), np.zeros(len(first), dtype=bool), Counter[str]()
        for earlier in range(k):
            shared = known[k] & known[earlier]
            cases = _compare(studies[earlier][1][:, shared], codes[:, shared])
            cases["not additive"] = cases["swapped"] & ~additive[shared]
            cases["swapped"] &= additive[shared]
            own = first[shared] == earlier
            counts.update(
                {name: int((rows & own).sum()) for name, rows in cases.items()}, shared=int(own.sum())
            )
            places = np.flatnonzero(shared)
            factor[places[cases["swapped"] & own]] = -1
            factor[places[cases["unclear"] & own]] = np.nan
            mismatch[places[cases["mismatched"] & own]] = True
        reference = studies[0][0] if k == 1 else "the first study that has each variant"
        yield factor, mismatch, counts, _note(counts, reference) if k else ""


def _compare(ours: Codes, theirs: Codes) -> dict[str, Mask]:
    flipped = np.where((theirs > 0) & (theirs < 5), 5 - theirs, -np.sign(theirs))
    same, swapped = _could_be(ours, theirs), _could_be(ours, theirs[::-1])
    flipped_same, flipped_swapped = _could_be(ours, flipped), _could_be(ours, flipped[::-1])
    direct, by_flip = same | swapped, flipped_same | flipped_swapped
    either = (same & flipped_swapped) | (swapped & flipped_same)  # The strand decides the sign.
    # Only the other variants can show whether the two studies use one strand throughout.
    kept, turned = int((direct & ~by_flip).sum()), int((by_flip & ~direct).sum())
    stray = _STRAY_SHARE
    if lone := not (ours[1].any() or theirs[1].any()):
        # Each names one allele, as a rule the rarer. On one strand, few of these are complements.
        kept, turned, stray = int(same.sum()), int(flipped_same.sum()), 0.1
    one_strand, other_strand = turned < stray * kept, kept < stray * turned
    use_flip = by_flip & (~direct | other_strand)
    unclear = either & ~((one_strand & (same | (not lone))) | (other_strand & (flipped_same | (not lone))))
    palindromes = (ours.sum(axis=0) == 5) & (ours.min(axis=0) > 0) & direct
    return {
        "swapped": np.where(use_flip, ~flipped_same, swapped & ~same) & ~unclear,
        "flipped": use_flip & ~unclear,
        "palindromic": palindromes & ~unclear,
        "unclear": unclear,
        "mismatched": ~direct & ~by_flip,
    }


def _could_be(ours: Codes, theirs: Codes) -> Mask:
    """Whether the alleles match in this order. An unknown one matches any that is not its own fellow."""
    equal, unknown = ours == theirs, (ours == 0) | (theirs == 0)
    crossed = (ours == theirs[::-1]) & (ours > 0)
    return np.asarray((equal | unknown).all(axis=0) & ~(crossed.any(axis=0) & unknown.any(axis=0)))


def _note(counts: Counter[str], reference: str) -> str:
    note = (
        f"alleles aligned with {reference}, in {counts['shared']:,} variants: {counts['swapped']:,} swapped, "
        f"so z changed sign; {counts['flipped']:,} on the other strand; {counts['mismatched']:,} dropped as "
        "their alleles do not match"
    )
    if counts["unclear"]:
        note += f"; {counts['unclear']:,} that could be A/T or C/G dropped, as the strand is not clear"
    if counts["palindromic"] or not counts["unclear"]:
        note += f"; {counts['palindromic']:,} A/T or C/G kept, on the strand that the other variants show"
    return note
