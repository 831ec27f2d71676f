"""What each column of a table may hold, by its name and its contents, and which columns go together."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.common.text import quoted
from nrfdr.tables.cells.table import Table
from nrfdr.tables.cells.values import is_missing, loose_number
from nrfdr.tables.meaning.names import GENOTYPES, METHODS, Role, is_intercept, role_of, stem_of, words
from nrfdr.tables.meaning.z_evidence import beside_error

Content = Literal["empty", "text", "whole", "measured"]

_DECORATED = re.compile(r"[<>~(−-]* ?\d*[.,]\d+([eE][+-]?\d+)? ?[*%)†-]*")  # As in <0.001 and 2.5**.

_NEVER_NEGATIVE: tuple[Role, ...] = ("positive", "adjusted", "se", "spread", "chi2", "ratio")
MAYBE_EFFECT = {"diff", "delta", "change", "es", "nes", "est", "r", "rho", "cor", "fc"}


class Columns:
    """What each column of a table looks like."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.samples = [_numbers_among(table, j) for j in range(len(table.names))]
        self.content = [self._content(j) for j in range(len(table.names))]
        self.roles = [self._role(j) for j in range(len(table.names))]
        self.stems = [stem_of(name) for name in table.names]
        if len(bounds := self.named("bound")) == 1:  # An interval has two ends.
            self.roles[bounds[0]] = "unknown"
        if self._names_only_studies():  # Beside p_wt, p_het may be a genotype's.
            for j in self.named("other"):
                if re.fullmatch(r"(?i)p(val(ue)?)?[_. ]het([_. ].*)?", table.names[j]):
                    self.roles[j], self.stems[j] = "p", words(table.names[j]).split(" ", 1)[1]

    def _names_only_studies(self) -> bool:
        """Whether there are p-values, and each is named for a study, with no effect common to all."""
        stems = [self.stems[j].split() for j in self.named("p", "effect", "ratio")]
        has_genotypes = any(not GENOTYPES.isdisjoint(stem) for stem in stems)
        return bool(self.named("p")) and (has_genotypes or all(x and METHODS.isdisjoint(x) for x in stems))

    def _content(self, j: int) -> Content:
        """`whole` numbers that are never negative are ids, counts or positions, unless named otherwise."""
        values, filled = self.samples[j]
        measured = (values < 0) | (values != np.floor(values))
        cells = [cell.strip() for cell in self.table.sample(j)]
        if j == 0 and any(re.fullmatch(r"0\d+", cell) for cell in cells):
            return "text"  # No statistic is written as 007.
        if j > 0 and 2 * sum(bool(_DECORATED.fullmatch(cell)) for cell in cells) > filled:
            return "measured"
        # A few bad cells must not make a statistic pass for text: they are errors.
        if measured.any() and (2 * len(values) >= filled or (j > 0 and 10 * measured.sum() >= filled)):
            return "measured"
        return "empty" if not filled else "whole" if 2 * len(values) > filled else "text"

    def _role(self, j: int) -> Role:
        name, values = self.table.header[j], self.samples[j][0]
        role, signed = role_of(name), bool((values < 0).any())
        names = {name.lower() for name in self.table.header}
        if name.lower() in ("z", "beta") and ({"x", "y"} <= names or "alpha" in names):
            return "unknown"
        if role == "effect" and "beta" in words(name) and self._beta_is_a_letter:
            return "unknown"
        if role == "p" and "corr" in words(name).split() and any("unc" in words(x).split() for x in names):
            return "adjusted"  # Alone, p_corr may be a correlation's.
        if name[:1] == "B" and any(f"{other}{name[1:].lower()}" in names for other in ("logfc", "aveexpr")):
            return "other"  # limma's log-odds.
        if signed and role == "ratio" and "fold" in words(name):
            return "effect"
        if (signed and role in _NEVER_NEGATIVE) or (role == "allele" and self.content[j] == "measured"):
            return "unknown"  # BP is blood pressure here, and no position.
        if self.content[j] == "text" and role in ("effect", "ratio", "se", "spread", "bound", "chi2"):
            return "unknown"
        if self.content[j] == "measured":
            row_names = j == 0 and not name and self.table.has_header
            like_z = signed and len(values) == self.samples[j][1] and (values != np.floor(values)).any()
            if (role == "unnamed" and not row_names) or (role == "label" and (j > 0 or like_z)):
                return "unknown"
            if 10 * min((values < 0).sum(), (values > 0).sum()) > len(values):
                if role in ("p", "id") and "z" in words(name).split():
                    return "z"
                if role == "p" and re.search(r"\bp \d|^p[rv]\b", words(name)):
                    return "unknown"  # Patient 1, the protein p53, or PV neurons.
        if self.content[j] == "text" and role in ("z", "t", "p") and not len(values):
            cells = [cell for cell in self.table.sample(j) if not is_missing(cell)]
            if not any(character.isdigit() for cell in cells for character in cell) or j == 0:
                return "unknown"
        return role

    @cached_property
    def _beta_is_a_letter(self) -> bool:
        """As in IFN_beta beside IFN_alpha, in a table with no p-values or standard errors."""
        names = {words(name) for name in self.table.header}
        has_test = any(role_of(name) in ("p", "log10p", "logp", "se") for name in self.table.header)
        return not has_test and any(x.replace("beta", "alpha") in names for x in names if "beta" in x)

    def named(self, *roles: Role) -> list[int]:
        return [j for j, role in enumerate(self.roles) if role in roles]

    def id_candidates(self, statistics: Sequence[int] = ()) -> list[int]:
        """The columns that could be the id, likeliest first. Row numbers come last."""
        ranks = {}
        for j in self.named("id", "label", "unnamed", "unknown"):
            role, content = self.roles[j], self.content[j]
            if j in statistics or (content == "empty" and not any(self.table.sample(j))):
                continue
            if role in ("id", "label") or (role == "unnamed" and content in ("text", "measured")):
                ranks[j] = 0
            elif content != "measured" and self._mostly_distinct(j):
                ranks[j] = 1 if content != "whole" else 2 if role == "unknown" else 3
        return sorted(ranks, key=ranks.__getitem__)

    def _mostly_distinct(self, j: int) -> bool:
        cells = self.table.sample(j)
        return 2 * len(set(cells)) > len(cells)

    def is_signed(self, j: int) -> bool:
        return bool((self.samples[j][0] < 0).any())

    def leftover(self, taken: Collection[int]) -> list[int]:
        """The measurements whose names say nothing."""
        return [j for j in self.named("unknown") if j not in taken and self.content[j] == "measured"]

    def beside(self, j: int, *roles: Role) -> list[int]:
        """The columns with these roles that belong to the same test as j: se_liver, for beta_liver."""
        others = [k for k in self.named(*roles) if k != j and self.content[k] != "empty"]
        if same := [k for k in others if self.stems[k] == self.stems[j]]:
            return same
        # In a table of one test, a name may say more than its fellow does: beta and p_wald.
        if len(self.named(self.roles[j])) > 1 or len({self.stems[k] for k in others}) > 1:
            return []
        own = set(self.stems[j].split())
        return [k for k in others if own <= (theirs := set(self.stems[k].split())) or theirs <= own]

    def effect_of(self, j: int) -> int | None:
        """The effect that a p-value or a standard error belongs to."""
        found = self.beside(j, "effect") or self.beside(j, "ratio") or self._unnamed_effects(j)
        signs = {tuple(self.samples[k][0] > 0) for k in found}
        # Estimates on several scales share their direction, but not their standard error.
        return found[0] if len(found) == 1 or (len(signs) == 1 and self.roles[j] != "se") else None

    def _unnamed_effects(self, j: int) -> list[int]:
        """Columns such as b and liver, which are effects only because of se and liver_se."""
        hints = MAYBE_EFFECT | ({"b"} if self.roles[j] == "se" or self.named("se") else set())

        def stems(k: int) -> set[str]:
            return {self.stems[k], " ".join(word for word in self.stems[k].split() if word not in hints)}

        signed = [k for k in self.leftover([j]) if self.is_signed(k)]
        found = [k for k in signed if self.stems[j] in stems(k)]
        if self.roles[j] != "se":
            return found

        def is_its_effect(k: int) -> bool:
            verdict = beside_error(self.table, k, j)
            if self.stems[j]:  # b_liver is an effect by its name, but liver could be a z-value.
                return self.stems[k] != self.stems[j] or verdict != "z"
            is_clear = signed == [k] or self.table.names[k] == "b"
            return verdict == "effect" or (self.is_named_like_effect(k) and (is_clear or verdict is None))

        return list(filter(is_its_effect, found))

    def is_named_like_effect(self, j: int) -> bool:
        name = words(self.table.names[j])
        # Some tools scale their enrichment scores to be z-values.
        return name == "b" or not (MAYBE_EFFECT - {"nes"} | {"mean", "avg", "value"}).isdisjoint(name.split())

    def intercepts(self) -> set[int]:
        """The columns about a model's intercept, unless the table tests nothing else."""
        found = {j for j, name in enumerate(self.table.header) if is_intercept(name)}
        rest = {role for j, role in enumerate(self.roles) if j not in found and self.content[j] == "measured"}
        rest |= {"unknown"} if rest & {"effect", "ratio"} else set()
        return {j for j in found if self.roles[j] in rest}

    def se_of(self, effect: int) -> int | None:
        return self._errors.get(effect)

    @cached_property
    def _errors(self) -> dict[int | None, int]:
        return {self.effect_of(j): j for j in reversed(self.named("se"))}

    def quote(self, columns: Sequence[int]) -> str:
        return quoted([self.table.names[j] for j in columns])


def _numbers_among(table: Table, column: int) -> tuple[Floats, int]:
    """The numbers in a sample of the column, and how many of its cells are filled."""
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    if not cells:  # A sparse column can have all its values between the sampled cells.
        cells = [cell for cell in dict.fromkeys(table.text(column)) if not is_missing(cell)][:200]
    values = [value for value in map(loose_number, cells) if value is not None]
    return np.array(values, dtype=float), len(cells)
