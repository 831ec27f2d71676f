"""Rules: functions from what has been `Seen` to the next `Step`. Each works in both `peel` and `nr`."""

from nrfdr.core.protocol import Rule
from nrfdr.rules.adversarial import Chaotic, Chasing, Overfitting, PolicyPlayer, Steering, Withholding
from nrfdr.rules.classifier import Classifier
from nrfdr.rules.fixed import Fixed, Radial
from nrfdr.rules.kernel import Kernel
from nrfdr.rules.mixture import Mixture
from nrfdr.rules.side import SideMixture

__all__ = [
    "Chaotic",
    "Chasing",
    "Classifier",
    "Fixed",
    "Kernel",
    "Mixture",
    "Overfitting",
    "PolicyPlayer",
    "Radial",
    "Rule",
    "SideMixture",
    "Steering",
    "Withholding",
]
