"""Special functions, and CONVERT."""

import math

from kragten import special
from kragten.cells.arithmetic import apply
from kragten.cells.coercion import number
from kragten.cells.errors import NA, Unsupported
from kragten.cells.functions.registry import function, require
from kragten.cells.values import Value

_INCH, _POUND, _GRAVITY, _GALLON = 0.0254, 453.59237, 9.80665, 231 * 0.0254**3
_FOOT, _MILE, _POUND_FORCE = 12 * _INCH, 63_360 * _INCH, _POUND / 1000 * _GRAVITY
_HORSEPOWER = 550 * _FOOT * _POUND_FORCE
_LENGTHS = {"*m": 1.0, "*ang": 1e-10, "in": _INCH, "ft": _FOOT, "yd": 3 * _FOOT, "mi": _MILE, "Nmi": 1852.0}


def _powers(power: int, marks: list[str]) -> dict[str, float]:
    return {name + mark: size**power for name, size in _LENGTHS.items() for mark in marks}


# The units that have an exact definition, and Excel's mmHg, by Excel's names. Those marked * take a prefix.
_QUANTITIES: dict[str, dict[str, float]] = {
    "mass": {
        "*g": 1,
        "lbm": _POUND,
        "ozm": _POUND / 16,
        "grain": _POUND / 7000,
        "stone": 14 * _POUND,
        "ton": 2000 * _POUND,
    },
    "length": _powers(1, [""]),
    "area": _powers(2, ["2", "^2"]) | {"*ar": 100, "ha": 1e4},
    "volume": _powers(3, ["3", "^3"])
    | {
        "*l *L *lt": 1e-3,
        "gal": _GALLON,
        "qt": _GALLON / 4,
        "pt us_pt": _GALLON / 8,
        "cup": _GALLON / 16,
        "oz": _GALLON / 128,
        "tbs": _GALLON / 256,
        "tsp": _GALLON / 768,
    },
    "time": {"*s *sec": 1, "mn min": 60, "hr": 3600, "d day": 86_400, "yr": 31_557_600},
    "speed": {"*m/s *m/sec": 1, "*m/h *m/hr": 1 / 3600, "mph": _MILE / 3600, "kn": 1852 / 3600},
    "pressure": {
        "*Pa *p": 1,
        "*atm *at": 101_325,
        "psi": _POUND_FORCE / _INCH**2,
        "Torr": 101_325 / 760,
        "*mmHg": 133.322,
    },
    "force": {"*N": 1, "*dyn *dy": 1e-5, "lbf": _POUND_FORCE, "*pond": _GRAVITY / 1000},
    "energy": {"*J": 1, "*e": 1e-7, "*c": 4.184, "*cal": 4.1868, "*Wh *wh": 3600, "BTU btu": 1055.05585262},
    "power": {"*W *w": 1, "HP h": _HORSEPOWER, "PS": 75 * _GRAVITY},
    "flux density": {"*T": 1, "*ga": 1e-4},
    "temperature": {"*K *kel C cel": 1, "F fah Rank": 5 / 9, "Reau": 1.25},
}
_UNITS = {name: (kind, size) for kind, own in _QUANTITIES.items() for key, size in own.items() for name in key.split()}
_ZEROS = {"C": 273.15, "cel": 273.15, "Reau": 273.15, "F": 459.67 * 5 / 9, "fah": 459.67 * 5 / 9}  # in kelvin
_PREFIXES = dict(zip("yzafpnumkMGTPEZY", (*range(-24, 0, 3), *range(3, 25, 3)), strict=True))
_PREFIXES |= {"c": -2, "d": -1, "da": 1, "e": 1, "h": 2}


def _unit(name: str) -> tuple[str, float]:
    if found := _UNITS.get(name.replace("*", "?")) or _UNITS.get(f"*{name}"):
        return found
    for prefix, power in _PREFIXES.items():  # but pc is a parsec, and no picocalorie
        if name.startswith(prefix) and name != "pc" and (found := _UNITS.get(f"*{name.removeprefix(prefix)}")):
            return found[0], found[1] * 10.0 ** (power * (int(name[-1]) if name[-1] in "23" else 1))
    raise Unsupported("CONVERT with a unit that has no exact definition, or that is not known here")


@function("CONVERT", "wtt")
def _convert(x: Value, source: str, target: str) -> Value:
    x, (kind, size), (other, wanted) = number(x), _unit(source), _unit(target)
    require(kind == other, NA)
    shift = (_ZEROS.get(source, 0.0) - _ZEROS.get(target, 0.0)) / wanted
    return apply("+", apply("*", x, size / wanted), shift)


def _bessel(letter: str) -> None:
    @function(f"BESSEL{letter}", "kk")
    def run(x: float, order: float) -> float:
        require(order >= 0 and math.isfinite(result := getattr(special, f"{letter.lower()}v")(float(int(order)), x)))
        return float(result)


for _letter in "IJKY":
    _bessel(_letter)
function("ERF", "kk")(lambda low, high=None: math.erf(low) if high is None else math.erf(high) - math.erf(low))
function("ERF.PRECISE", "k")(lambda x: math.erf(x))
function("ERFC ERFC.PRECISE", "k")(lambda x: math.erfc(x))
function("DELTA", "kk")(lambda a, b=0.0: float(a == b))
function("GESTEP", "kk")(lambda a, b=0.0: float(a >= b))
