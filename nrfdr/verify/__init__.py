"""Evidence about FDR guarantees that anyone can rerun.

`audit` looks for a rule or a null that was fitted to the data. `certify` looks for an FDR above the claim of
any procedure, and the other names are those that its snippets use. `nrfdr.verify.strategies` generates
rules for property tests, and needs Hypothesis.
"""

from nrfdr.verify.auditor.auditing import audit
from nrfdr.verify.certifier.certification import certify
from nrfdr.verify.certifier.kinds.draws import PoolCase
from nrfdr.verify.certifier.kinds.e_values.cases import (
    EqualEValueCase,
    EValueCase,
    EValueStreamCase,
    JointEValueCase,
)
from nrfdr.verify.certifier.kinds.p_values.cases import GridCase, JointCase
from nrfdr.verify.certifier.kinds.p_values.streams import StreamCase
from nrfdr.verify.certifier.kinds.side import SideCase
from nrfdr.verify.certifier.kinds.signs import SignCase
from nrfdr.verify.certifier.look_ahead import StreamPair
from nrfdr.verify.certifier.quick_procedure import QuickProcedure
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.simulated.runs import mean_fdp
from nrfdr.verify.report import Report
from nrfdr.verify.small_case import SmallCase
from nrfdr.verify.user_code import load

__all__ = [
    "EValueCase",
    "EValueStreamCase",
    "EqualEValueCase",
    "GaussianCase",
    "GridCase",
    "JointCase",
    "JointEValueCase",
    "PoolCase",
    "QuickProcedure",
    "Report",
    "SideCase",
    "SignCase",
    "SmallCase",
    "StreamCase",
    "StreamPair",
    "audit",
    "certify",
    "load",
    "mean_fdp",
]
