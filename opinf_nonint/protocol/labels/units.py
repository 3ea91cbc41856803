"""What a name says of its unit, and whether it names the time."""

import re
import unicodedata

_BRACKETED = re.compile(r"\[[^\[\]]*\]$|\([^()]*\)$")
_SPELLINGS = {
    1e-15: "fs femtosecond femtoseconds",
    1e-12: "ps picosecond picoseconds",
    1e-9: "ns nsec nsecs nanosecond nanoseconds",
    1e-6: "us μs usec usecs μsec microsec microsecond microseconds",
    1e-3: "ms msec msecs millis millisec millisecond milliseconds millisekunden",
    1.0: "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundos secondi",
    60.0: "min mins minute minutes minuten minutos minuti",
    3600.0: "h hr hrs hour hours std stunde stunden heure heures horas ore",
    86400.0: "d day days tag tage jour jours dias días giorni",
    604800.0: "wk wks week weeks wochen semaines semanas",
}
_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
_TIME = re.compile(
    r"(?:(?:elapsed|sim|simulation|physical|flow|solution|rel|relative|abs|absolute|test|total|"
    r"unix|epoch|utc|local|date)[ _/-]?)?"
    r"(?:time[ _]?stamp|times?|elapsed|epoch|date|t|x_value|zeit(?:stempel)?|uhrzeit|datum|temps|"
    r"tiempo|fecha|tempo|tijd)"
    r"(?:(?P<joint> ?[/,] ?|[ _]in[ _]|[\W_]+|(?<=time))(?P<unit>[^\W_]+)[._>}]?)?"
)
# Alone, these name a time and its unit. "s", "h" or "min" are as often something else.
_UNITS_AS_NAMES = {"sec", "secs", "seconds", "ms", "milliseconds", "minutes", "hours", "days"}


def split_unit(name: str) -> tuple[str, str]:
    """``"flow [kg/s]"`` as ``("flow", "kg/s")``. The unit is empty if there is none."""
    name = name.strip()
    match = _BRACKETED.search(name, 1)
    return (name[: match.start()].rstrip(), match[0][1:-1].strip()) if match else (name, "")


def seconds_per(unit: str) -> float | None:
    """The length of a unit of time in seconds; None if it is not known, or varies as a month."""
    return _SECONDS.get(unicodedata.normalize("NFKC", unit).casefold().rstrip("."))


def is_unit_alone(name: str) -> bool:
    """Whether a name such as "hour" is nothing but a unit of time."""
    return len(name.strip()) > 1 and seconds_per(name.strip()) is not None


def may_be_temperature(name: str) -> bool:
    """Whether a name that ``time_unit`` accepts may be a temperature, as T and T_min are."""
    return name.partition("_")[0] == "T"


def time_unit(name: str) -> str | None:
    """The unit in the name of a time, known or not, or empty. None for the name of anything else.

    "T [K]", "t_in" and "time constant" are no times.
    """
    stem, unit = split_unit(unicodedata.normalize("NFKC", name).replace("\u200b", ""))
    stem = " ".join(stem.casefold().split())
    if stem in _UNITS_AS_NAMES:
        return unit or stem
    if not (match := _TIME.fullmatch(stem)):
        return None
    suffix = match["unit"] or ""
    if suffix in {"utc", "local", "elapsed"}:
        return unit
    if (
        suffix
        and seconds_per(suffix) is None
        and match["joint"].strip(" _") not in {"/", ",", "in"}
    ):
        return None
    unit = unit or suffix
    only_t = re.match(r"t\b|t_", stem)
    return None if only_t and unit and seconds_per(unit) is None else unit
