"""The text of one cell as a date, a time of day or a duration, in exact seconds."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from ...protocol.labels.units import seconds_per
from .settings import DateOrder

DAY = 86400
_LONGEST = 64  # characters; a date with its weekday and its zone spelled out has about 50

# Local spellings, and the usual one that each stands for.
_RESPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in {
        r"^(\d{1,4})\. ?(\d\d?)\. ?(\d{1,4})\.?(?= |$)": r"\1.\2.\3",  # 1. 3. 2024
        r"^(\d{4})年(\d\d?)月(\d\d?)日 ?": r"\1-\2-\3 ",
        r"^(\d\d)(\d\d)(\d\d) (?=\d\d?:)": r"\1-\2-\3 ",  # 240301 10:30
        r"(?<=[-./]\d\d)(\d\d)?[_-](?=\d\d:\d\d:)": r"\1 ",  # 2024-03-01_10:30:00
        r"(?<=[-./\d]\d\d )(\d\d?)\.(\d\d)\.(\d\d)\b": r"\1:\2:\3",  # 1.3.2024 10.30.00
        r"(:\d\d:\d\d):(\d{3})\b": r"\1.\2",  # 10:30:00:250
        r"(?<=[ap]\.) (?=m\.)": "",  # p. m.
        r"(?:UTC|GMT) ?(?=[+-])": "",  # dateutil takes GMT+1 for west, as POSIX does
        r"([+-]\d\d:?\d\d)(?: [A-Z]+|\[[\w/]+\])$": r"\1",  # +01:00[Europe/Oslo]
    }.items()
]
_AMOUNT = r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
_TERM = re.compile(rf"({_AMOUNT}) ?([^\W\d]+)[.,]? ?")
_DURATION = re.compile(
    rf"(?P<sign>[+-]?)(?P<terms>(?>{_TERM.pattern})*)"
    r"\+?(?P<clock>\d+(?::[0-5]\d){1,3}(?:[.,]\d+)?)?"
)
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")
_CLOCK = re.compile(r"(?<![\d:+-])(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?![\d:])")
# The parser finds a date in almost anything, so it gets only what has one of these shapes.
_DATE = re.compile(
    r"(?!\d\.\d+\.\d$)\d{1,4}([-/.])(?:\d\d?|[a-z]{3,9})\1\d{1,4}|\d{4}-\d\d|\d{8}T\d{4}[\d.:Z+-]*"
    r"|(?:[a-z]+,? )?(?:\d\d?\.? [a-z]{3,9}|[a-z]{3,9}\.? \d\d?),? \d{4}",
    re.IGNORECASE,
)
_AFTER_CLOCK = re.compile(
    r"( ?[ap]\.?m\.?)?( ?[a-z]{1,5})?( ?[+-]\d\d?:?\d*)?( \d{4}|,? (?P<date>[\w ./-]{8,}))?",
    re.IGNORECASE,
)
# The parts of a date that begins with a number of two digits at most, whose meaning is open.
_OPEN_DATE = re.compile(
    r"[^\d-]*(?P<first>\d\d?)(?P<mark>[-/. ])(?P<second>\d\d?|[A-Za-z]{3,9})\b"
    r"(?:[-/. ](?P<third>\d+))?"
)
# What a date without a year, or a time without a date, falls on. The year is no leap year.
_DEFAULT = datetime(2001, 1, 1)
# Hours east of Greenwich. Only a change of zone matters, so these are the pairs for summer time.
_ZONES = {
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2},
    **{"EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11},
}


class Moment(NamedTuple):
    """``zone`` is "UTC" once an offset has been applied, else the zone's name if it has one.

    A ``"short clock"`` such as 10:30 is counted as hours and minutes, but may be meant otherwise.
    """

    seconds: Decimal
    kind: Literal["date", "clock", "short clock", "duration"]
    zone: str = ""


def moment(cell: str, order: DateOrder | None = None) -> Moment | None:
    """What ``cell`` says of the time, if anything; without an ``order``, in any possible."""
    if len(cell) > _LONGEST or not re.search(r"\d", cell):
        return None
    cell = _respelled(cell)
    readings = (_date(cell, order) for order in ([order] if order else date_orders(cell)))
    return _duration(cell) or next(filter(None, readings), None)


def is_day(found: Moment | None) -> bool:
    """Whether this is a date without a time of day."""
    return found is not None and found.kind == "date" and found.seconds % DAY == 0


def date_orders(cell: str) -> list[DateOrder]:
    """The ways in which to read a date like this one. With points, the month is never first."""
    orders: list[DateOrder] = ["day-first"]
    if date := _open_date(_respelled(cell)):
        if date["mark"] != "." and date["second"].isdecimal():
            orders.append("month-first")
        if len(date["first"]) == len(date["third"] or "") == 2:
            orders.append("year-first")
    return orders


def _respelled(cell: str) -> str:
    cell = " ".join(cell.replace("−", "-").split())
    for pattern, usual in _RESPELLINGS:
        if pattern.search(cell):  # far quicker than a substitution that finds nothing
            cell = pattern.sub(usual, cell)
    return cell.rstrip()


def _open_date(cell: str) -> re.Match[str] | None:
    return _OPEN_DATE.match(_CLOCK.sub("@", cell))


def _duration(cell: str) -> Moment | None:
    """As in 10:30:00, "90 sec" from MATLAB, "1 days 02:00:00" from pandas, or PT1M30S."""
    if iso := _ISO_DURATION.fullmatch(cell):
        parts = zip(iso.groups("0"), (DAY, 3600, 60, 1), strict=True)
        return Moment(Decimal(sum(Decimal(amount) * size for amount, size in parts)), "duration")
    if not (match := _DURATION.fullmatch(cell)):
        return None
    sign, seconds = (-1 if match["sign"] == "-" else 1), Decimal(0)
    for amount, unit in _TERM.findall(match["terms"]):
        if (size := seconds_per(unit)) is None or _decimal(amount).adjusted() > 30:
            return None
        seconds += sign * _decimal(amount) * Decimal(repr(size))
    if not match["clock"]:
        return Moment(seconds, "duration")
    fields = match["clock"].split(":")
    short = len(fields) == 2 and fields[1].isdecimal()
    sizes = (3600, 60) if short else (DAY, 3600, 60, 1)[-len(fields) :]
    clock = sum(_decimal(field) * size for field, size in zip(fields, sizes, strict=True))
    if match["terms"]:  # the sign belongs to the days alone: -1 days +23:59:00
        return Moment(seconds + clock, "duration")
    return Moment(Decimal(sign * clock), "short clock" if short else "clock")


def _date(cell: str, order: DateOrder) -> Moment | None:
    """The parser sees only the whole hour. That is exact, and saves it all but a few rows."""
    clock = _CLOCK.search(cell)
    if clock is None:
        hour = _parse(cell, order) if _DATE.fullmatch(cell) else None
        return hour and Moment(hour[0], "date", hour[1])
    before, after = cell[: clock.start()], cell[clock.end() :]
    if not (ending := _AFTER_CLOCK.fullmatch(after)):
        return None
    dated = bool(re.search(r"\d", before) or _DATE.fullmatch(ending["date"] or ""))
    days, hours = divmod(int(clock[1]), 24)  # some programs end a day with 24:00
    hour = (
        _parse(f"{before}{hours:02}:00{after}", order)
        if dated or not (before or ending["date"])
        else None
    )
    rest = days * DAY + int(clock[2]) * 60 + _decimal(clock[3] or "0")
    return hour and Moment(hour[0] + rest, "date" if dated else "clock", hour[1])


@lru_cache(maxsize=64)
def _parse(text: str, order: DateOrder) -> tuple[Decimal, str] | None:
    """The seconds since ``_DEFAULT``, and the zone as ``Moment`` has it."""
    from dateutil import parser

    zones = [""]

    def offset(name: str | None, seconds: int | None) -> int | None:
        if seconds is None and name in _ZONES:
            seconds = 3600 * _ZONES[name]
        zones.append("UTC" if seconds is not None else name or "")
        return seconds

    parts = _open_date(text)
    if parts and order == "month-first" and not parts["second"].isdecimal():
        order = "day-first"  # as in 01-Mar-24
    try:
        date = parser.parse(
            text,
            default=_DEFAULT,
            dayfirst=bool(parts) and order == "day-first",
            yearfirst=order == "year-first",
            tzinfos=offset,
        )
        elapsed = date.replace(tzinfo=date.tzinfo or UTC) - _DEFAULT.replace(tzinfo=UTC)
    except (ValueError, ArithmeticError):
        return None
    first = {"day-first": date.day, "month-first": date.month, "year-first": date.year % 100}
    if parts and int(parts["first"]) != first[order]:
        return None  # dateutil falls back on another order
    return Decimal(elapsed // timedelta(microseconds=1)).scaleb(-6), zones[-1]


def _decimal(text: str) -> Decimal:
    return Decimal(text.replace(",", "."))
