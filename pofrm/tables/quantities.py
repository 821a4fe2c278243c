"""Tell what a column of readings measures, and in which unit."""

import re
from dataclasses import dataclass, replace

from pofrm.tables.headings import name_key, plain_words, words
from pofrm.tables.units import MICROGRAMS, conversion, is_concentration, read_unit, unit_in

OTHER = "other"


@dataclass(frozen=True)
class Quantity:
    """What some readings measure, with their unit and their possible range."""

    key: str  # such as "pm2.5" or "visibility"; "other" for one that is not known
    title: str
    unit: str = ""
    lowest: float | None = None  # that is possible
    highest: float | None = None
    log: bool = False  # whether its errors grow with its level
    low_is_bad: bool = False

    @property
    def label(self) -> str:
        """Its title with its unit, for an axis or a heading."""
        return f"{self.title} ({self.unit})" if self.unit and unit_in(self.title) != self.unit else self.title

    @property
    def to_micrograms(self) -> float | None:
        """What to multiply a reading by for µg/m³, as indexes need it. None where the unit is of another kind."""
        scale = conversion(self.unit, MICROGRAMS)
        return None if scale is None else scale[0]


QUANTITIES = {
    quantity.key: quantity
    for quantity in (
        Quantity("pm2.5", "PM2.5", MICROGRAMS, lowest=0.0, log=True),
        Quantity("pm10", "PM10", MICROGRAMS, lowest=0.0, log=True),
        Quantity("pm1", "PM1", MICROGRAMS, lowest=0.0, log=True),
        Quantity("visibility", "Visibility", lowest=0.0, log=True, low_is_bad=True),
        Quantity("aqi", "AQI", lowest=0.0, log=True),
        Quantity("no2", "NO₂", lowest=0.0, log=True),
        Quantity("nox", "NOx", lowest=0.0, log=True),
        Quantity("no", "NO", lowest=0.0, log=True),
        Quantity("o3", "O₃", lowest=0.0, log=True),
        Quantity("so2", "SO₂", lowest=0.0, log=True),
        Quantity("co", "CO", lowest=0.0, log=True),
        Quantity("humidity", "Relative humidity", "%", lowest=0.0, highest=100.0),
        Quantity("temperature", "Temperature"),
    )
}

HAZE = Quantity("haze", "Haze", lowest=0.0)  # what a camera with no station measures; never read from a table


def _word(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z\d])"


_NAMES = {
    "aqi": r"aqi|air ?quality ?index",
    "pm2.5": r"(?:pm|\bmp)[\W_]*2[\W_p]?5(?!\d)|pm02|(?:细颗粒物|細懸浮微粒|초미세먼지)|^fine partic\w+(?: matter)?",
    "pm10": r"(?:pm|\bmp)[\W_]*10(?!\d)",
    "pm1": r"pm[\W_]*1(?:[._]0)?(?!\d)",
    "visibility": r"visib|sichtweite|widzialn|видимост|能见度|能見度|視程|시정|" + _word("vis|vsby|sicht|zicht"),
    "no2": _word("no2") + r"|nitrogen dioxide|stickstoffdioxid|dioxyde d.azote|dioxido de nitrogeno|biossido di azoto",
    "nox": _word("nox") + r"|nitrogen oxides",
    "no": r"^no ?[(\[]|nitric oxide",
    "o3": _word("o3|ozone?|ozono"),
    "so2": _word("so2") + r"|sul(?:ph|f)ur dioxide|schwefeldioxid",
    "co": r"^co(?![a-z\d])|carbon monoxide|kohlenmonoxid",
    "humidity": r"^(?!.*(?:specific|absolute)).*(?:humid|feucht|umid|humedad|wilgotn|влажност|湿度|濕度|습도)|"
    + _word("rh|relh"),
    "temperature": r"^(?!.*dew).*(?:temperat|温度|溫度|气温|気温|기온)|" + _word("temp|tmp[cf]|t2m"),
}
_PATTERNS = {key: words(pattern) for key, pattern in _NAMES.items()}
_DERIVED = re.compile(r"class|categor|label|bucket|band|flag|status|qc|units?$|(?<!concent)(?<!calib)ratio|^log|^ln")


def quantity_key(heading: str) -> str:
    """Tell which known quantity a heading names. A quantity's class, flag, ratio or logarithm is `OTHER`."""
    text = plain_words(heading)
    keys = [key for key, pattern in _PATTERNS.items() if pattern.search(text)]
    if not keys or _DERIVED.search(name_key(heading)):
        return OTHER
    if keys[0] == "aqi" or (keys[0].startswith("pm") and "index" in text):
        return "aqi"
    return OTHER if {"pm2.5", "pm10"} <= set(keys) else keys[0]


def find_quantity(heading: str, key: str | None = None, unit: str | None = None) -> Quantity:
    """Describe the quantity that a heading names, unless `key` and `unit` say otherwise."""
    if key is None:
        key = quantity_key(heading)
    elif key not in QUANTITIES:
        named = key.lower() if key.lower() in QUANTITIES else quantity_key(key)
        key = key if named == OTHER else named
    unit = (read_unit(unit) or unit) if unit else unit_in(heading)
    if key in QUANTITIES:
        known = QUANTITIES[key]
        return replace(known, unit=unit or known.unit)
    title = key if key != OTHER else _without_unit(heading)
    says_concentration = is_concentration(unit or "") or re.search(r"(?<![a-z])conc(?:entra|\b)", heading, re.I)
    if says_concentration and not _DERIVED.search(name_key(heading)):
        return Quantity(key, title, unit or "", lowest=0.0, log=True)
    return Quantity(key, title, unit or "")


def _without_unit(heading: str) -> str:
    bare = re.sub(r" ?[(\[]([^()\[\]]+)[)\]]", lambda match: "" if read_unit(match[1]) else match[0], heading)
    return bare or heading
