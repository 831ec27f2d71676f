"""Match the rows of the tables by their keys."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.cells.values import composed
from nrfdr.tables.joining import spelling
from nrfdr.tables.joining.alleles import Alleles
from nrfdr.tables.joining.keys import IdentifierColumns, Key
from nrfdr.tables.joining.refusals import (
    duplicate_ids,
    refuse_position_alone,
    repeated_ids,
    warn_of_half_key,
    warn_of_long_table,
)
from nrfdr.tables.meaning.study_table import StudyTable

_NO_ID = {"", ".", "NA", "#NA", "nan"}  # Of a variant. NA is a gene's name.


@dataclass
class Matching:
    keys: list[Key]
    ids: NDArray[np.object_]  # In order of first appearance.
    places: list[NDArray[np.intp]]  # For each table, the id of each row.
    notes: list[str] = field(default_factory=list)
    is_patched: bool = False  # Whether some variants had no id, and go by their places.
    unclear: list[int] = field(default_factory=list)  # The ids that may pair different variants.

    def __post_init__(self) -> None:
        found = [np.bincount(places, minlength=len(self.ids)) > 0 for places in self.places]
        self.matched = int(np.logical_and.reduce(found).sum())
        self.fewest = min(int(rows.sum()) for rows in found)

    def describe_shortfall(self, noun: str) -> str:
        return (
            f"only {self.matched:,} of the {self.fewest:,} ids in the shortest {noun} are in every {noun}. "
            "Ids must match exactly, in case too, and positions must be of one genome build"
        )


class Matcher:
    def __init__(
        self,
        studies: list[StudyTable],
        marks: list[IdentifierColumns],
        alleles: list[Alleles | None],
        *,
        of_matrices: bool = False,
    ) -> None:
        self.of_matrices = of_matrices
        self.studies, self.marks, self.alleles = studies, marks, alleles

    def best(self, kinds: list[list[list[Key]]], *, allow_duplicates: bool, named: bool) -> Matching:
        """Of the first kind of key that names each row once, the way that matches most rows."""
        for study in [] if allow_duplicates or named else self.studies:
            warn_of_long_table(study)
        for ways in kinds:
            most, winner = 0, ways[0]
            for keys in ways:
                matching = self._match(keys, as_typed=named)
                is_sound = allow_duplicates or not any(
                    self._repeats(matching, k).any() for k in range(len(keys))
                )
                if is_sound and matching.matched > most:
                    most, winner = matching.matched, keys
                    could_do_better = 2 * most < matching.fewest or (matching.is_patched and len(keys) > 1)
                    if keys is ways[-1] or not could_do_better:
                        return self._accept(matching, named)
                del matching  # Two at once would take a gigabyte more, for five million rows.
            if most:
                return self._accept(self._match(winner, as_typed=named), named)
        tried = [self._match(keys, as_typed=named) for ways in kinds for keys in ways]
        refuse_position_alone(self.studies, self.marks, tried[0].keys, tried[0].places)
        if self.of_matrices and self._overlap_in_pairs(tried[0]):
            return self._accept(tried[0], named)
        raise self._failure(tried)

    def _overlap_in_pairs(self, matching: Matching) -> bool:
        """A gene is tested on the matrices that have it, so none need be in all."""
        shared = np.bincount(np.concatenate(matching.places)) > 1
        return all(
            shared[places].any() and not self._repeats(matching, k).any()
            for k, places in enumerate(matching.places)
        )

    def _failure(self, tried: list[Matching]) -> InputError:
        first = tried[0]
        for k, study in enumerate(self.studies):
            if (repeats := self._repeats(first, k)).any():
                options = [(matching.keys[k], matching.places[k]) for matching in tried]
                if self.of_matrices:
                    return duplicate_ids(
                        study, *options[0], first.ids, repeats, joining=len(self.studies) > 1
                    )
                return repeated_ids(study, options, first.ids, repeats, joining=len(self.studies) > 1)
        examples = "; ".join(
            f"{study.table.name} has {quoted(list(first.ids[places[:3]]))}"
            for study, places in zip(self.studies, first.places, strict=True)
        )
        noun = "matrix" if self.of_matrices else "table"
        return InputError(f"no id is in every {noun}: {examples}. Name the column to join on with --id")

    def _repeats(self, matching: Matching, k: int) -> NDArray[np.bool_]:
        """The rows whose id came before in their group. Rows with no id are not alike."""
        study, places = self.studies[k], matching.places[k]
        if len(study.group_names) == 1 and np.bincount(places).max() == 1:
            return np.zeros(len(places), dtype=bool)
        repeats = pd.Index(places * len(study.group_names) + study.groups).duplicated()
        return np.asarray(repeats & (matching.ids[places] != ""))

    def _match(self, keys: list[Key], *, as_typed: bool) -> Matching:
        ids = self._ids(keys)
        patched = [not as_typed and self._patch(k, key, ids[k]) for k, key in enumerate(keys)]
        if lost_chr := len(keys) > 1 and spelling.differ_in_chr(ids):
            ids = spelling.without_chr(ids)
        matching = _factorize(keys, ids)
        matching.notes += ["'chr' was dropped from the start of the ids, as some lack it"] * lost_chr
        if len(keys) > 1 and matching.matched < matching.fewest and any(map(spelling.has_versions, ids)):
            unversioned = spelling.without_versions(ids)
            if gain := (better := _factorize(keys, unversioned)).matched - matching.matched:
                matching = better
                matching.notes.append(f"Ensembl versions were dropped from the ids, so {gain:,} more match")
        matching = self._split_by_alleles(matching)
        if any(patched):
            matching.is_patched = True
            matching.notes.append("variants with no id go by chromosome and position")
        return matching

    def _ids(self, keys: list[Key]) -> list[list[str]]:
        """The ids as typed, with a colon between the parts. With no key, rows are numbered from 1."""
        placed = [k for k, key in enumerate(keys) if self.marks[k].place and {*self.marks[k].place} <= {*key}]
        spelt = spelling.chromosomes([(self.studies[k].table, self.marks[k].place[0]) for k in placed])
        ids = []
        for k, key in enumerate(keys):
            table, parts = self.studies[k].table, {}
            if k in placed:
                chromosome, position = self.marks[k].place
                parts = {chromosome: spelt[placed.index(k)], position: spelling.positions(table, position)}
            columns = [parts.get(j) or table.text(j) for j in key] or [[*map(str, range(1, len(table) + 1))]]
            joined = columns[0] if len(columns) == 1 else list(map(":".join, zip(*columns, strict=True)))
            if len(columns) > 1 and not all(map(all, columns)):
                joined = [name if all(row) else "" for name, *row in zip(joined, *columns, strict=True)]
            ids.append(composed(joined) if len(keys) > 1 or self.studies[k].by else joined)
        return ids

    def _patch(self, k: int, key: Key, ids: list[str]) -> bool:
        mark, table = self.marks[k], self.studies[k].table
        if key != mark.variant or not mark.place or _NO_ID.isdisjoint(ids):
            return False
        (chromosomes,), positions = spelling.chromosomes([(table, mark.place[0])]), table.text(mark.place[1])
        for row in [row for row, name in enumerate(ids) if name in _NO_ID]:
            ids[row] = f"{chromosomes[row]}:{positions[row]}"
        return True

    def _split_by_alleles(self, matching: Matching) -> Matching:
        """Variants that share an id or a place are told apart by their alleles, in every table."""
        tables = [alleles for alleles in self.alleles if alleles is not None]
        of_variants = [
            {*key} & {*m.variant, *m.place} for key, m in zip(matching.keys, self.marks, strict=True)
        ]
        if len(tables) < len(self.studies) or not any(of_variants):
            return matching
        shared = np.zeros(len(matching.ids), dtype=bool)
        for k, places in enumerate(matching.places):
            shared[places[self._repeats(matching, k)]] = True
        if not shared.any():
            return matching
        variants = []  # The table, the row, the id and the alleles.
        for k, (alleles, places) in enumerate(zip(tables, matching.places, strict=True)):
            rows = np.flatnonzero(shared[places])
            for row, codes in zip(rows.tolist(), alleles.codes[:, rows].T.tolist(), strict=True):
                variants.append(
                    (k, row, matching.ids[places[row]], tuple(alleles.names[c] for c in codes if c))
                )
        # An insertion A/AT and a deletion AT/A at one place cannot be told from a swap.
        listed = {(k, self.studies[k].groups[row], name, pair) for k, row, name, pair in variants}
        mirrored = {
            (name, pair)
            for k, group, name, pair in listed
            if len(set(map(len, pair))) > 1 and (k, group, name, pair[::-1]) in listed
        }
        longer: dict[str, int] = {}
        for k, row, name, pair in variants:
            full = ":".join([name, *(pair if (name, pair) in mirrored else sorted(pair))])
            matching.places[k][row] = longer.setdefault(full, len(matching.ids) + len(longer))
        order, places_of_all = _first_appearances(matching.places)
        ids = np.concatenate([matching.ids, np.array(list(longer), dtype=object)])[order]
        notes = [*matching.notes, f"{shared.sum():,} id(s) of several variants gained their alleles"]
        if not mirrored or (len(tables) == 1 and not self.studies[0].by):
            return Matching(matching.keys, ids, places_of_all, notes)
        unclear = np.isin(order, [longer[":".join([name, *pair])] for name, pair in mirrored])
        notes.append(f"{unclear.sum():,} indels dropped, as each has another's place and alleles")
        return Matching(matching.keys, ids, places_of_all, notes, unclear=np.flatnonzero(unclear).tolist())

    def _accept(self, matching: Matching, named: bool) -> Matching:
        for study, mark, key, places in zip(
            self.studies, self.marks, matching.keys, matching.places, strict=True
        ):
            table = study.table
            if (len(self.studies) > 1 or study.by) and (empty := (matching.ids == "")[places]).any():
                column = next((j for j in key if not table.text(j)[empty.argmax()]), key[0])
                raise InputError(
                    f"{table.place(int(empty.argmax()), column)}: the id is empty, so it cannot be joined"
                )
            is_of_genes = key and key not in (mark.variant, mark.place)
            if is_of_genes and (dates := spelling.spoilt_ids(list(dict.fromkeys(table.text(key[0]))))):
                table.warnings.append(
                    f"{table.name}: the ids {quoted(dates)} look like gene names that a spreadsheet turned "
                    "into dates or numbers"
                )
            if re.fullmatch(
                r"(?i)((grand )?totals?|sum|mean|average)(:.*)?", last := matching.ids[places[-1]]
            ):
                table.warnings.append(
                    f"{table.place(len(table) - 1, key[0])}: the row {last!r} is tested like any other"
                )
        if not named and not self.of_matrices:
            warn_of_half_key(self.studies, self.marks, matching.keys, matching.places)
        refuse_position_alone(self.studies, self.marks, matching.keys, matching.places)
        return matching


def _factorize(keys: list[Key], ids: Sequence[list[str]]) -> Matching:
    return Matching(keys, *_first_appearances([np.array(names, dtype=object) for names in ids]))


def _first_appearances(tables: Sequence[NDArray[Any]]) -> tuple[NDArray[Any], list[NDArray[np.intp]]]:
    codes, union = pd.factorize(np.concatenate(tables))
    return union, np.split(codes, np.cumsum([len(table) for table in tables[:-1]]))
