"""What carts call their columns and units, in the languages that they are sold in."""

import re
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from devices.files.tables.cells import fold
from hilo.calorimetry.gas import JOULES_PER_KCAL
from hilo.signals.units import TIME_UNITS


class Quantity(StrEnum):
    TIME = "time"
    VO2 = "vo2"
    VCO2 = "vco2"
    WATTS = "watts"
    RER = "rer"


@dataclass(frozen=True, slots=True)
class Heading:
    quantity: Quantity
    unit: str | None  # a key of FACTORS; None if the heading states none
    understood: bool  # False if more follows the name, as in `VO2 smoothed`


def _compact(text: str) -> str:
    """Drops what spellings differ in: V'O2, V.O2, VO_2 and a dotted V all give vo2."""
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()  # UTF-8 that a spreadsheet opened as Western
    text = re.sub(r"[-\u2212]1(?!\d)", "", fold(text))  # the exponent of mL min-1
    return re.sub(r"[^\w%:]|[_\u02b9\u02bc]", "", text).rstrip(":")


def _words(words: str) -> str:
    return "|".join(sorted(map(_compact, words.split()), key=len, reverse=True))


def _gas_names(gas: str, in_words: str) -> str:
    """The symbol, the words with or without the symbol, or the bare gas if a flow follows."""
    return f"v(?:dot)?{gas}|(?:{_words(in_words)})(?:v{gas})?|{gas}(?=m?lmin)"


# Under a cart's headings these further spellings can only be times.
_ALSO = {"min": "m", "h": "std", "day": "d die 24h"}
_SPELLED = {
    unit: _words(f"{words} {_ALSO.get(unit, '')}") for unit, (_, words) in TIME_UNITS.items()
}
_SECOND, _MINUTE, _HOUR, _DAY = (_SPELLED[unit] for unit in ("s", "min", "h", "day"))
_MILLILITRE = _words("ml cc cm3 мл 毫升")
_LITRE = _words("l lt liter liters litre litres л 升")
_PER = "(?:per|pro|p)?"

# Each unit's spellings, and what turns it into s, mL/min or W. A clock format has no factor.
_TIME_UNITS: dict[str, tuple[str, float | None]] = {
    **{unit: (_SPELLED[unit], TIME_UNITS[unit][0]) for unit in ("s", "min", "h", "ms", "day")},
    "hh:mm:ss": (r"(?:h+|std|ч+):?(?:m+|min|м+):?(?:s+|sec|\u0441+)[:a-z0]{0,4}", None),
    "mm:ss": (r"(?:m+|min):(?:s+|se[ckg])[:a-z0]{0,4}|mmss|minsec", None),
    "hh:mm": (r"h+:(?:m+|min)", None),
}
_FLOW_UNITS = {
    f"{volume}/{time}": (f"(?:{volumes})(?:stpd|c?o2)?{_PER}(?:{times})", ml * per_min)
    for volume, volumes, ml in (("mL", _MILLILITRE, 1.0), ("L", _LITRE, 1000.0))
    for time, times, per_min in (("min", _MINUTE, 1), ("s", _SECOND, 60), ("h", _HOUR, 1 / 60))
}
_POWER_UNITS = {
    "W": ("w|watts?|js", 1.0),
    "kcal/min": (f"kcal{_PER}(?:{_MINUTE})", JOULES_PER_KCAL / 60),
    "kcal/h": (f"kcal{_PER}(?:{_HOUR})", JOULES_PER_KCAL / 3600),
    "kcal/day": (f"kcal{_PER}(?:{_DAY})", JOULES_PER_KCAL / 86400),
    "kJ/min": (f"kj{_PER}(?:{_MINUTE})", 1000 / 60),
}
_UNITS: dict[Quantity, dict[str, tuple[str, float | None]]] = {
    Quantity.TIME: _TIME_UNITS,
    Quantity.VO2: {**_FLOW_UNITS},
    Quantity.VCO2: {**_FLOW_UNITS},
    Quantity.WATTS: {**_POWER_UNITS},
    Quantity.RER: {},
}
FACTORS = {
    unit: factor for units in _UNITS.values() for unit, (_, factor) in units.items() if factor
}

_O2 = "[o0\u043e\u03bf]2"  # typed with a zero, or on a Cyrillic or Greek keyboard
_CO2 = f"[c\u0441]{_O2}"
_NAMES = {
    Quantity.VCO2: _gas_names(
        _CO2,
        "CO2-output CO2-production CO2-Abgabe carbon-dioxide-output carbon-dioxide-production "
        "Kohlendioxidabgabe production-de-CO2 producción-de-CO2 produzione-di-CO2 "
        "二氧化碳排出量 二酸化炭素排出量",
    ),
    Quantity.VO2: _gas_names(
        _O2,
        "O2-uptake O2-consumption O2-Aufnahme oxygen-uptake oxygen-consumption Sauerstoffaufnahme "
        "consommation-d'O2 consommation-d'oxygène consumo-de-O2 consumo-de-oxígeno "
        "consumo-di-ossigeno zuurstofopname 摄氧量 酸素摂取量",
    ),
    Quantity.RER: "(?:rer|rq|qr|r)$",
    Quantity.WATTS: _words(
        "metabolic-power metabolic-rate metabolic-cost metabolics energy-expenditure EE EEm"
    ),
    Quantity.TIME: "(?:elapsed|test|total|mess|gesamt)?(?:"
    + _words(
        "time timestamp datetime elapsed Zeit tid tijd temps tiempo tempo czas čas aika idő zaman "
        "süre timp время χρόνος 时间 時間 経過時間 시간 t"
    )
    + ")(?:elapsed)?|(?=(?:seconds|minutes|secs?|min)$)",
}
_NAME_PATTERNS = {
    quantity: re.compile(f"(?:absolute|abs|mean|avg)?(?:{names})")
    for quantity, names in _NAMES.items()
}
_QUALIFIERS = re.compile(r"^in(?=.)|stpd|absolute?|abs|average|avg|mean|bxb|gross|^\d+|\d+$")
# Per body mass or heartbeat, against a prediction, or a peak: not the flow of one breath.
_DERIVED = re.compile(
    r"kg|lb|кг|%|pred|soll|theo|ref|rel|max|peak|beat|bpm|^h[rf]|^f[cr]|^w[ra]|^w$|^vc?o2|m2|bsa"
)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading | None:
    """`text` is the heading, then whatever stands under it. None if it is nothing we read."""
    compact = _compact(text[:200])
    for quantity, pattern in _NAME_PATTERNS.items():
        if name := pattern.match(compact):
            rest = compact[name.end() :]
            if unit := read_unit(quantity, rest):
                return Heading(quantity, unit, understood=True)
            if not _QUALIFIERS.sub("", rest):
                return Heading(quantity, None, understood=True)
            if quantity in (Quantity.VO2, Quantity.VCO2) and not _DERIVED.search(rest):
                return Heading(quantity, None, understood=False)
    return None


def read_unit(quantity: Quantity, text: str) -> str | None:
    compact = _compact(text)
    bare = _QUALIFIERS.sub("", compact)
    for unit, (spellings, _) in _UNITS[quantity].items():
        if any(re.fullmatch(spellings, form) for form in (compact, bare)):
            return unit
    half = bare[: len(bare) // 2]  # the unit may stand both in the heading and under it
    return read_unit(quantity, half) if half and bare == half * 2 else None


def unit_in(quantity: Quantity, text: str) -> str | None:
    """The unit of a column whose name we do not know: in brackets, or its last word."""
    pieces = re.findall(r"[(\[]([^()\[\]]*)[)\]]", text) + text.split()[1:][-1:]
    return next(filter(None, (read_unit(quantity, piece) for piece in pieces)), None)


def unit_names(quantity: Quantity) -> list[str]:
    return list(_UNITS[quantity])
