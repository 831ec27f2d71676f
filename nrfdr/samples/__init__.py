"""From genes × samples matrices to z-values without the hidden factors, and a null made in the same way."""

from nrfdr.samples.choice import Choice
from nrfdr.samples.comparison import Comparison, compare
from nrfdr.samples.placebo import Placebo
from nrfdr.samples.simulation import simulate

__all__ = ["Choice", "Comparison", "Placebo", "compare", "simulate"]
