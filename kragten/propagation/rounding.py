"""Result statements, rounded in decimal to two digits of the uncertainty (GUM 7.2.6)."""

from decimal import ROUND_HALF_UP, Context, Decimal

_WIDE = Context(prec=800, rounding=ROUND_HALF_UP)
# Beyond these numbers of decimals a power of ten is taken out.
MOST_DECIMALS = 10
FEWEST_DECIMALS = -5


def _decimal(x: float) -> Decimal:
    return Decimal(f"{x:.15g}")


def _rounded(x: Decimal, decimals: int) -> Decimal:
    result = x.quantize(Decimal(1).scaleb(-decimals), context=_WIDE)
    return result if result else abs(result)


def decimals_for(uncertainty: float) -> int:
    """How many decimals leave two significant digits, also where 0.0996 becomes 0.10."""
    exact = _decimal(uncertainty)
    return 1 - _rounded(exact, 1 - exact.adjusted()).adjusted()


def numerical_tolerance(u: float) -> float:
    """Half a unit in the second significant digit (JCGM 101, 7.9.2)."""
    return 0.5 * 10.0 ** -decimals_for(u) if u > 1e-300 else 0.0


def to_width(x: float, width: float) -> str:
    """With the digits that resolve a hundredth of `width`, or finer."""
    if not width > 0:
        return f"{x:.15g}"
    decimals = decimals_for(width) + 1
    rounded = _rounded(_decimal(x), decimals)
    return f"{rounded:f}" if FEWEST_DECIMALS <= decimals <= MOST_DECIMALS + 1 or not rounded else f"{rounded:e}"


def interval_text(low: float, high: float) -> str:
    return f"[{to_width(low, (high - low) / 2)}, {to_width(high, (high - low) / 2)}]"


def plus_minus(value: float, uncertainty: float, unit: str = "") -> str:
    unit = f" {unit}" if unit else ""
    if uncertainty == 0:
        return f"({value:.15g} ± 0){unit}"
    decimals = decimals_for(uncertainty)
    y, u = _rounded(_decimal(value), decimals), _rounded(_decimal(uncertainty), decimals)
    if FEWEST_DECIMALS <= decimals <= MOST_DECIMALS:
        return f"({y:f} ± {u:f}){unit}"
    power = max(abs(y), u).adjusted()
    return f"({y.scaleb(-power, _WIDE):f} ± {u.scaleb(-power, _WIDE):f}) × 10^{power}{unit}"
