"""Tell from a column's name what it may hold, and quote names in messages.

The patterns are to be matched against the `name_key` or `bare_key` of a name.
"""

import re
import unicodedata


def words(pattern: str) -> re.Pattern[str]:
    """Compile a pattern in any alphabet, without its accents, so that it matches what `name_key` gives."""
    return re.compile(_without_accents(pattern))


def plain_words(text: str) -> str:
    """Drop a text's letter case and accents, as the patterns of `words` expect."""
    return _without_accents(text.casefold())


def _without_accents(text: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


FILE = words(
    r"(?:file|image|img|photo|foto|picture|pic|frame|bild|datei|fichier|archivo|imagen)s?(?:file)?(?:name|path|id)?|path"
)
CLASS = words(r"(?:aqi|airquality|air|pm25|pollution|haze)?(?:class|label|category|bucket|band|level)(?:e?s|name)?")
SITE = words(
    r"(?:location|site|station|city|town|camera|cam|place|monitor|standort|ort|lieu|lugar|estacion)(?:name|id|code)?"
)
TIME = words(
    r"date|datum|time|zeit|fecha|hora|heure|stamp|epoch|taken|captured|^data(?:ora|czas)|^czas$|tarih|дата|время"
    r"|日期|时间|時間|日時|年月日|일시|날짜|yymmdd|^(?:data|day|when|utc|ts|dt|unix)$"
)
STATION = words(
    r"(?:id|code?|kod|codice|codigo|nome?|nombre|local|airquality)?(?:de|du|dela)?"
    r"(?:(?:mess)?station|site|location|city|monitor|sensore?|instrument|device|logger|standort|messstelle|estacion"
    r"|estacao|stazione|stacj[ai]|stanice|istasyon|asema|capteur|samplingpoint|станция|пост|站点|站點|测站|測站|測定局|측정소)"
    r"(?:name|id|code|num|number|no|nr|index|aqs|名称|名|编号|명|코드)?|poc"
)
POLLUTANT = words(
    r"(?:air)?(?:param(?:eter|etro|etre)?|pollutant|polluant|species|specie|component|komponente|schadstoff|magnitud"
    r"|contaminante|inquinante|poluente|variable|測項|测项|項目|项目|항목)(?:name|code|id)?"
)
VALUE = words(
    r"(?:raw|nowcast|sample|hourly|daily|arithmetic|mess)?(?:values?|conc(?:entra\w+)?|konzentration|measurement|reading"
    r"|result|mean|average|avg|(?:mittel)?wert|valore?|valeur|medi[oa]|waarde|wartosc|значение|数值|數值|值|측정값)"
    r"(?:raw|numeric|brute)?"
)
BOOKKEEPING = words(
    r"id|no|nr|name|index|record|sheet|notes?|comments?|remarks?|lat(?:itude)?|lon(?:gitude)?|lng|elevation|altitude"
    r"|mdl|uncertainty|method|duration|verification|\w+(?:code|aqs)|(?:unnamed|column)\d+"
)
FLAG = words(
    r"flag|status|^qc|qc$|^qa(?:qc)?$|valid|qualifier|^(?:data)?quality(?:code)?$|qualit(?:at|e|a)$|^stato$|^estado$"
    r"|^statut$|gultig|kennung|geldig|флаг|статус|标识|標記|状态|상태"
)
_STATISTIC = re.compile(r"(?:max|min)(?=im|[^a-z]|$)|(?:24|8)\W?h|now ?cast|volatile|std|count\b|uncertainty")


def name_key(name: str) -> str:
    """Reduce a name to its letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def bare_key(name: str) -> str:
    """Reduce a name as `name_key` does, and drop any unit or remark in brackets."""
    return name_key(re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", unicodedata.normalize("NFKC", name)))


def statistic_words(name: str) -> set[str]:
    """Find the words that mark a name as a statistic of the readings or a part of them, as in `PM2.5_24h`."""
    return set(_STATISTIC.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def is_familiar(name: str) -> bool:
    """Whether a cell reads like the name of a column in a label table or a station export."""
    key = bare_key(name)
    measure = re.match(r"pm\d|aqi|value$|wert$|year$|hour$", key)
    return len(key) < 25 and bool(FILE.fullmatch(key) or CLASS.fullmatch(key) or TIME.search(key) or measure)


def quoted(text: str) -> str:
    """Quote a user's text for a message: on one line, and not too long."""
    text = " ".join(text.split())
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def some_of(names: list[str], most: int = 30) -> str:
    """List some names for a message, and count the rest."""
    shown = ", ".join(" ".join(name.split())[:80] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
