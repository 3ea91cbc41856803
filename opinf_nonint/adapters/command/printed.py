"""Numbers as legacy solvers print them."""

import re

_NOT_FINITE = r"[+-]?(?:(?i:nan[qs]?(?:\(\w*\))?|inf(?:inity)?)|1\.\#(?:INF|IND|[QS]NAN)\d*)"
_NUMBER = re.compile(
    rf"""(?:(?P<count>\d{{1,9}})\*)?          # list-directed output writes 2*0.5 for 0.5, 0.5
    (?: (?P<special>{_NOT_FINITE})
      | (?P<mantissa>[+-]?(?:\d+\.?\d*|\.\d+))
        (?: [EeDdQq](?P<exponent>[+-]\d{{2,3}}(?=\d\.\d)|[+-]?\d+)   # the next field may touch
          | (?P<unlettered>[+-]\d{{3}})(?=$|[+-]|\d\.\d+[EeDd])      # 0.25-120 is 0.25E-120
        )?
    )""",
    re.VERBOSE | re.ASCII,
)
_DATE = re.compile(r"\d+-\d+-\d+")
_OVERFLOW = re.compile(r"\*{2,}|(?<!\d)\*")


class FieldError(ValueError):
    """A line holds something other than numbers, in field number ``field`` (from 1)."""

    def __init__(self, text: str, field: int) -> None:
        self.overflowed = bool(_OVERFLOW.match(text))
        self.field = field
        if self.overflowed:
            problem = "has overflowed: widen the solver's format, or narrow the inputs"
        elif text.count(".") > 1:
            problem = "is not a number; if fields touch, give their field_width"
        else:
            problem = "is not a number"
        super().__init__(f"field {field} ({text!r}) {problem}")


def parse_line(line: str, field_width: int | None = None) -> list[float]:
    """The numbers in ``line``, which may be infinite or NaN; raises ``FieldError``."""
    fields = _fields(line, field_width)
    if "_" not in line:
        try:
            return list(map(float, fields))
        except ValueError:
            pass
    values: list[float] = []
    for field in fields:
        _parse_field(field, values)
    return values


def _fields(line: str, width: int | None) -> list[str]:
    if width:
        line = line.rstrip()
        return [line[start : start + width].strip() for start in range(0, len(line), width)]
    if "," not in line and ";" not in line:
        return line.split()
    line = line.replace('"', "").strip().rstrip(",;")
    if ";" in line or ("." not in line and re.search(r"\d,\d", line) and _is_spaced(line)):
        line = line.replace(",", ".")  # the commas are decimal marks
    return re.split(r"\s*[,;]\s*|\s+", line.strip()) if line else []


def _is_spaced(line: str) -> bool:
    return re.search(r"\d\s+[+-]?\d", line) is not None


def _parse_field(field: str, values: list[float]) -> None:
    """Append the numbers of one stretch without spaces: several, where columns touch."""
    if _DATE.fullmatch(field):
        raise FieldError(field, len(values) + 1)
    position = 0
    while True:
        match = _NUMBER.match(field, position)
        if match is None:
            rest = field[position:]
            raise FieldError(rest if rest.startswith("*") else field, len(values) + 1)
        exponent = match["exponent"] or match["unlettered"]
        rest = field[match.end() :]
        if rest and rest[0] not in "+-*" and not (exponent and rest[0].isdigit()):
            raise FieldError(field, len(values) + 1)
        values += [_value(match["special"], match["mantissa"], exponent)] * int(match["count"] or 1)
        if not rest:
            return
        position = match.end()


def _value(special: str | None, mantissa: str, exponent: str | None) -> float:
    if special is None:
        return float(f"{mantissa}e{exponent or 0}")
    return float(
        ("-" if special[0] == "-" else "") + ("inf" if "inf" in special.lower() else "nan")
    )
