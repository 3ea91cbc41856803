"""What a column's name says: which label it is, whether it is the time, and in what unit."""

import re
import unicodedata
from collections.abc import Container, Sequence

_UNIT = re.compile(r"(.+?)\s*(?:\[([^\]]*)\]|\(([^)]*)\))")
_TIME = re.compile(
    r"(?:t|times?|time ?stamp|date ?time|sec(?:ond)?s|zeit|temps|tiempo|tempo)"
    r"(?:(?:\s*[/_ ]\s*)(?:in )?(\w+))?"
)
_SECONDS = {
    "ns": 1e-9,
    "us": 1e-6,
    "μs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "min": 60.0,
    "minutes": 60.0,
    "h": 3600.0,
    "hr": 3600.0,
    "hours": 3600.0,
    "d": 86400.0,
    "days": 86400.0,
}
_COUNTERS = {"", "#", "i", "k", "n", "no", "no.", "id", "index", "row", "step", "sample"}
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


def escape(label: str) -> str:
    """``label`` on one line, with an apostrophe wherever a spreadsheet would start a formula.

    That includes after a semicolon, where a spreadsheet in Europe starts a new cell.
    """
    return _FORMULA.sub(r"\1'", " ".join(re.sub(r"[\0-\x1f]", " ", label).split()))


def exact(name: str) -> str:
    """A key that is the same for a label and for what ``escape`` makes of it."""
    return escape(unicodedata.normalize("NFKC", name).replace("\u200b", ""))


def loose(name: str) -> str:
    """A key that disregards case, and spaces against underscores and hyphens."""
    return re.sub(r"(?<=\w)[ _-]+(?=\w)", "", exact(name).casefold())


def bare(name: str) -> str:
    """``loose``, less a unit in brackets."""
    match = _UNIT.fullmatch(name.strip())
    return loose(match[1] if match else name)


def seconds_per_unit(name: str) -> float | None:
    """For the name of a time column, its unit in seconds (1 if it has none); otherwise None."""
    text, unit = exact(name).casefold(), None
    if bracketed := _UNIT.fullmatch(text):
        text, unit = bracketed[1], bracketed[2] or bracketed[3]
    match = _TIME.fullmatch(text)
    if not match:
        return None
    unit = (unit or match[1] or "s").strip()
    return _SECONDS.get(unit, None if text == "t" or match[1] else 1.0)  # "T [K]" is no time


def is_known(name: str, labels: Container[str]) -> bool:
    """Whether ``name`` is the time, or one of ``labels``, which have been through ``bare``."""
    return bare(name) in labels or seconds_per_unit(name) is not None


def time_name(labels: Sequence[str]) -> str:
    """What to call the time beside columns with these labels."""
    return next((name for name in ("time", "t") if name not in labels), "time [s]")


def is_counter(name: str) -> bool:
    """Whether a column of this name numbers the rows."""
    return name.strip().casefold() in _COUNTERS or name.startswith("Unnamed: ")
