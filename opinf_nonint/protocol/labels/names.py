"""Which name stands for which label, in a table's header and in a DataFrame alike."""

import re
import unicodedata
from collections.abc import Sequence

from ..info import SimulatorInfo
from .units import split_unit, time_unit

_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


class AmbiguousNameError(ValueError):
    """The names at ``positions`` could each stand for ``label``."""

    def __init__(self, label: str, positions: list[int]) -> None:
        super().__init__(f"{len(positions)} names could each be {label!r}; keep one of them")
        self.label, self.positions = label, positions


def input_names(info: SimulatorInfo) -> Sequence[str]:
    return info.input_labels or [f"u{i}" for i in range(info.n_inputs)]


def output_names(info: SimulatorInfo) -> Sequence[str]:
    return info.output_labels or [f"y{i}" for i in range(info.n_outputs)]


def observed_names(info: SimulatorInfo) -> Sequence[str]:
    return info.observed_labels or [f"x{i}" for i in range(info.n_observed)]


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
    return re.sub(r"[ _-]+", _joint, exact(name).casefold())


def _joint(gap: re.Match[str]) -> str:
    """Nothing between two words; elsewhere the same characters may be a sign."""
    before, after = gap.string[gap.start() - 1 : gap.start()], gap.string[gap.end() : gap.end() + 1]
    return "" if before.isalnum() and after.isalnum() else gap[0]


def bare(name: str) -> str:
    """``loose``, less a unit in brackets."""
    return loose(split_unit(name)[0])


def find_labels(names: Sequence[str], labels: Sequence[str]) -> list[int | None]:
    """The position of each label: spelled exactly, else in another case, else with a unit."""
    found: list[int | None] = [None] * len(labels)
    for key, label_key in ((exact, exact), (loose, loose), (bare, loose), (loose, bare)):
        seekers: dict[str, list[int]] = {}
        for i in (i for i, j in enumerate(found) if j is None):
            seekers.setdefault(label_key(labels[i]), []).append(i)
        if not seekers:
            break
        free: dict[str, list[int]] = {}
        for j in sorted(set(range(len(names))) - set(found)):
            # The time "t" is not the input "T".
            if key is exact or bare(names[j]) != "t" or time_unit(names[j]) is None:
                free.setdefault(key(names[j]), []).append(j)
        for name in seekers.keys() & free.keys():
            if len(free[name]) > len(seekers[name]):
                raise AmbiguousNameError(labels[seekers[name][0]], free[name])
            if len(free[name]) == len(seekers[name]):
                for i, j in zip(seekers[name], free[name], strict=True):
                    found[i] = j
    return found


def are_shuffled(names: Sequence[str]) -> bool:
    """Whether names such as u2, u1 differ only in a number, and are not in its order."""
    matches = [match for name in names if (match := re.fullmatch(r"(\D*)(\d{1,9})\W?", name))]
    numbers = [int(match[2]) for match in matches]
    return len({match[1] for match in matches}) == 1 and numbers != sorted(numbers)


def listed(names: Sequence[str]) -> str:
    """The first few names, for a message."""
    shown = ", ".join(map(quoted, names[:12]))
    return (shown + ", ..." if len(names) > 12 else shown) or "none"


def quoted(text: str) -> str:
    """As much of ``text`` as a message should repeat."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
