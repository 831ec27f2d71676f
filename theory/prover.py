"""Lemmas as lists of steps that SymPy must prove. A step that it cannot prove counts as false."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import sympy


@dataclass(frozen=True)
class Relation:
    """left = right, left ≤ right or left < right, for every value that the symbols' assumptions allow."""

    left: Any
    relation: Literal["=", "≤", "<"]
    right: Any

    def proved(self) -> bool:
        gap = sympy.sympify(self.right - self.left)
        if gap.has(sympy.nan, sympy.zoo, sympy.oo):
            return False
        gap = sympy.simplify(sympy.expand_func(sympy.combsimp(gap)))
        if self.relation == "=":
            return bool(gap == 0)
        forms = (gap, sympy.factor(gap), sympy.expand(gap))
        return any(form.is_positive if self.relation == "<" else form.is_nonnegative for form in forms)


class Lemma:
    """A named statement, with a proof in steps that SymPy checks for symbolic arguments."""

    def __init__(self, steps: Callable[..., Iterator[Relation]]) -> None:
        self.name = steps.__name__
        self.statement = self.__doc__ = inspect.getdoc(steps) or ""
        self._steps = steps

    def steps(self, **variant: Any) -> list[Relation]:
        """The identities and inequalities that make up the proof."""
        return list(self._steps(**variant))

    def prove(self, **variant: Any) -> bool:
        """Whether SymPy proves every step. A keyword replaces the part of the statement that it names."""
        return all(step.proved() for step in self._steps(**variant))

    def __repr__(self) -> str:
        return f"<lemma {self.name}: {self.statement.splitlines()[0] if self.statement else ''}>"
