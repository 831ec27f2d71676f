"""Exact finite-sample theory of nested-region procedures. It never imports `nrfdr`, which it checks.

The type of an answer follows the type of `q`: a Fraction is exact, a SymPy symbol gives a polynomial,
an mpmath number or interval keeps its precision, and a float is fast.
"""

import importlib
from types import ModuleType

from theory import critical
from theory.bounds import harmonic_bound, harmonic_level, linking_bound, linking_level
from theory.competition import competition_fdr
from theory.dependence import WorstDependence, worst_dependence
from theory.enumeration import enumerate_competition, enumerate_fdr
from theory.laws import Law, step_down, step_up, storey, two_stage
from theory.martingales import BackwardProcess, CountingProcess, EntryProcess
from theory.oracles import Oracle, Region
from theory.worst import Policy, WorstCase, worst_case

__all__ = [
    "BackwardProcess",
    "CountingProcess",
    "EntryProcess",
    "Law",
    "Oracle",
    "Policy",
    "Region",
    "WorstCase",
    "WorstDependence",
    "competition_fdr",
    "critical",
    "enumerate_competition",
    "enumerate_fdr",
    "harmonic_bound",
    "harmonic_level",
    "linking_bound",
    "linking_level",
    "step_down",
    "step_up",
    "storey",
    "two_stage",
    "worst_case",
    "worst_dependence",
]


def __getattr__(name: str) -> ModuleType:
    # SymPy takes a second to import, so `theory.lemmas` loads on first use.
    if name == "lemmas":
        return importlib.import_module("theory.lemmas")
    raise AttributeError(f"module 'theory' has no attribute {name!r}")
