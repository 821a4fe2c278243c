"""Read units as tables write them, and convert between those of one kind."""

import re
import unicodedata

MICROGRAMS = "µg/m³"

_PER_CUBIC_METRE = r" ?(?:[/.·_ ]|per|par|pro) ?n?(?:m\^?-?[3?\ufffd]|mc|м3|cubic met(?:er|re)|cu\.? ?m)"
_SPELLINGS = {
    MICROGRAMS: rf"(?:(?:â?μ|u|\?|\ufffd)g|мкг|microgram(?:me)?s?)(?:{_PER_CUBIC_METRE}|m-?3)|微克/立方米",
    "mg/m³": rf"(?:mg|мг|milligram(?:me)?s?)(?:{_PER_CUBIC_METRE}|m-?3)|毫克/立方米",
    "ng/m³": rf"(?:ng|nanogram(?:me)?s?)(?:{_PER_CUBIC_METRE}|m-?3)",
    "kg/m³": rf"kg(?:{_PER_CUBIC_METRE}|m-?3)",
    "ppb": r"ppbv?|parts per billion",
    "ppm": r"ppmv?|parts per million",
    "m/s": r"m/s|m s-1",
    "km/h": r"km/h|kph",
    "mph": r"mph",
    "kn": r"kn|kts?|knots",
    "km": r"km|kilomet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "mm": r"mm",
    "mi": r"mi|sm|(?:statute )?miles?",
    "ft": r"ft|feet",
    "%": r"% ?(?:rh)?|percent(?: relative humidity)?",
    "°C": r"[°o] ?c|deg(?:rees?)?[ _]?c(?:elsius)?|celsius",
    "°F": r"[°o] ?f|deg(?:rees?)?[ _]?f(?:ahrenheit)?|fahrenheit",
    "K": r"k|kelvin",
    "hPa": r"hpa|mbar|millibars?",
    "kPa": r"kpa",
    "Pa": r"pa",
}
_PATTERNS = {unit: re.compile(spelling) for unit, spelling in _SPELLINGS.items()}
_CONCENTRATIONS = (MICROGRAMS, "mg/m³", "ng/m³", "kg/m³", "ppb", "ppm")
_WITHIN_TEXT = {unit: re.compile(rf"(?<![a-z])(?:{_SPELLINGS[unit]})(?![a-z])") for unit in _CONCENTRATIONS}

# For each unit: the unit that stands for its kind, and the factor and the offset that lead there.
_SIZES = {
    MICROGRAMS: (MICROGRAMS, 1.0, 0.0),
    "mg/m³": (MICROGRAMS, 1e3, 0.0),
    "ng/m³": (MICROGRAMS, 1e-3, 0.0),
    "kg/m³": (MICROGRAMS, 1e9, 0.0),
    "ppb": ("ppb", 1.0, 0.0),
    "ppm": ("ppb", 1e3, 0.0),
    "m": ("m", 1.0, 0.0),
    "mm": ("m", 1e-3, 0.0),
    "km": ("m", 1e3, 0.0),
    "mi": ("m", 1609.344, 0.0),
    "ft": ("m", 0.3048, 0.0),
    "m/s": ("m/s", 1.0, 0.0),
    "km/h": ("m/s", 1 / 3.6, 0.0),
    "mph": ("m/s", 0.44704, 0.0),
    "kn": ("m/s", 1852 / 3600, 0.0),
    "°C": ("°C", 1.0, 0.0),
    "°F": ("°C", 5 / 9, -160 / 9),
    "K": ("°C", 1.0, -273.15),
    "hPa": ("hPa", 1.0, 0.0),
    "kPa": ("hPa", 10.0, 0.0),
    "Pa": ("hPa", 0.01, 0.0),
}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-").replace("â3", "3").strip()


def read_unit(text: str) -> str | None:
    """Give the usual spelling of a unit such as `UG/M3`, or None if the text is no known unit."""
    plain = _plain(text).strip("()[] ")
    return next((unit for unit, pattern in _PATTERNS.items() if pattern.fullmatch(plain)), None)


def unit_in(text: str) -> str | None:
    """Find the unit in a heading such as `Visibility (km)`, `vis_km` or `PM2.5 ug/m3 mean`."""
    plain = _plain(text)
    for unit, pattern in _WITHIN_TEXT.items():
        if pattern.search(plain):
            return unit
    bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]", plain)
    last_word = re.findall(r"[ _,]([^ _,]+)$", plain)
    return next(filter(None, map(read_unit, [*bracketed, *last_word])), None)


def is_concentration(unit: str) -> bool:
    """Whether a unit, in its usual spelling, is a mass per volume or parts of the air."""
    return unit in _CONCENTRATIONS


def conversion(source: str, wanted: str) -> tuple[float, float] | None:
    """Find the factor and the offset that turn one unit into another. None if they are of different kinds."""
    if source == wanted:
        return 1.0, 0.0
    if source not in _SIZES or wanted not in _SIZES:
        return None
    source_kind, source_factor, source_offset = _SIZES[source]
    wanted_kind, wanted_factor, wanted_offset = _SIZES[wanted]
    if source_kind != wanted_kind:
        return None
    return source_factor / wanted_factor, (source_offset - wanted_offset) / wanted_factor
