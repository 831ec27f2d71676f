"""The kinds of input that a procedure may take."""

from nrfdr.verify.certifier.kinds.base import Kind
from nrfdr.verify.certifier.kinds.draws import Draws
from nrfdr.verify.certifier.kinds.e_values import EValues
from nrfdr.verify.certifier.kinds.p_values import PValues
from nrfdr.verify.certifier.kinds.side import SideInformation
from nrfdr.verify.certifier.kinds.signs import Signs
from nrfdr.verify.certifier.kinds.z_values import ZValues

__all__ = ["KINDS", "Kind"]

KINDS: dict[str, Kind] = {
    kind.name: kind for kind in (PValues(), ZValues(), Draws(), Signs(), EValues(), SideInformation())
}
