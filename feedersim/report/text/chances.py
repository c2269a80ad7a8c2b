"""Shares, chances and their intervals as text."""

from feedersim.studies.latency.rare.estimate import Estimate
from feedersim.studies.latency.rare.sampling import LEAST_BOUND
from feedersim.studies.latency.risk import Risk

_LEAST_AS_PERCENT = 1e-4


def percent(share: float) -> str:
    return f"{100 * share:.3g} %" if share >= 1e-6 or not share else f"{100 * share:.0e} %"


def chance(share: float, digits: int = 2, like: float | None = None) -> str:
    """In percent if it is common, and as a power of ten if it is rare; or in the form of `like`."""
    if (share if like is None else like) >= _LEAST_AS_PERCENT or not share:
        return f"{float(f'{100 * share:.{digits}g}'):g} %"
    mantissa, exponent = f"{share:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def estimate_text(estimate: Estimate) -> str:
    probability, low, high = estimate
    if low == high:
        return chance(probability, 3)
    if not probability or high <= LEAST_BOUND:
        return f"below {chance(high)}"
    since, until = (chance(each, like=probability) for each in (low, high))
    return f"{chance(probability)} ({since.removesuffix(' %')} to {until})"


def how_often(per_year: float) -> str:
    if per_year >= 0.95:
        return f"{float(f'{per_year:.2g}'):,g} times a year"
    years = float(f"{1 / per_year:.2g}")
    return (
        f"once in {years:,.10g} years"
        if years < 1e7
        else f"once in {years:.0e} years".replace("e+0", "e").replace("e+", "e")
    )


def risk_text(risk: Risk) -> str:
    if not risk.failures:
        return f"below {percent(risk.high)}"
    return f"{percent(risk.probability)} ({percent(risk.low)[:-2]} to {percent(risk.high)})"
