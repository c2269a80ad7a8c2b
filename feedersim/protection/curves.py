"""The inverse-time curves of IEC 60255-151 and IEEE C37.112."""

import math
from typing import NamedTuple

from feedersim.model.stages import CurveName


class Curve(NamedTuple):
    k: float
    a: float
    c: float = 0.0
    tr: float = 0.0

    def trip_s(self, multiple: float, tms: float) -> float:
        """t = TMS · (k / (M^a − 1) + c)"""
        excess = multiple**self.a - 1 if multiple > 1 else 0.0
        return tms * (self.k / excess + self.c) if excess > 0 else math.inf

    def reset_s(self, multiple: float, tms: float) -> float:
        """t = TMS · tr / (1 − M²)"""
        return tms * self.tr / (1 - multiple**2) if multiple < 1 else math.inf


CURVES: dict[CurveName, Curve] = {
    "iec_si": Curve(0.14, 0.02),
    "iec_vi": Curve(13.5, 1),
    "iec_ei": Curve(80, 2),
    "iec_lti": Curve(120, 1),
    "ieee_mi": Curve(0.0515, 0.02, 0.114, 4.85),
    "ieee_vi": Curve(19.61, 2, 0.491, 21.6),
    "ieee_ei": Curve(28.2, 2, 0.1217, 29.1),
}
