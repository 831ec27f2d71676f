"""Confidence envelopes for the number of null p-values under a threshold, with computed coverage.

An envelope is a list of thresholds, each with a limit. It covers if, at every threshold at once, at most
that many null p-values lie at or under it. `Result.fdp_bound` of `nrfdr` rests on these envelopes.
"""

from theory.envelopes.calibration import Envelope, calibrate
from theory.envelopes.processes import CompetitionProcess, ConformalProcess, NullProcess, UniformProcess

__all__ = ["CompetitionProcess", "ConformalProcess", "Envelope", "NullProcess", "UniformProcess", "calibrate"]
