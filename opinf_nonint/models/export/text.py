"""Names, literals and templates for generated source."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...protocol import SimulatorInfo
from ..release import release

_TEMPLATES = Path(__file__).parent / "templates"


def identifier(stem: str) -> str:
    """A name that C, MATLAB and FMI all accept as a prefix."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", stem).strip("_")
    return (name if name[:1].isalpha() else f"model_{name}".rstrip("_"))[:48]


def labels(info: SimulatorInfo) -> dict[str, Sequence[str]]:
    """A label for every input, output and observed component: its own, or a numbered one."""
    groups = {
        "input": (info.input_labels, "u", info.n_inputs),
        "output": (info.output_labels, "y", info.n_outputs),
        "observed": (info.observed_labels, "x", info.n_observed),
    }
    return {
        group: own or [f"{letter}{i}" for i in range(count)]
        for group, (own, letter, count) in groups.items()
    }


def printable(label: str) -> str:
    """Without line ends, control codes and whatever else XML or UTF-8 cannot hold."""
    return "".join(letter if letter.isprintable() else " " for letter in label).strip()


def distinct(names: Iterable[str]) -> list[str]:
    """No name is empty, and a repeated one gains a number."""
    taken: dict[str, int] = {}
    for name in names:
        base = unique = printable(name) or "unnamed"
        while unique in taken:
            taken[base] += 1
            unique = f"{base}_{taken[base]}"
        taken[unique] = 1
    return list(taken)


def render(template: str, **values: Any) -> str:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"numbers": _c_numbers, "strings": _c_strings}
    return environment.get_template(template).render(version=release(), **values)


def _c_numbers(values: ArrayLike) -> str:
    """An initializer that reads back exactly. C has no empty arrays, so a zero stands in."""
    entries = [repr(value) for value in np.ravel(values).tolist()] or ["0"]
    return _braced(entries, per_line=4 if np.asarray(values).dtype.kind == "f" else 16)


def _c_strings(texts: Sequence[str]) -> str:
    """An initializer of UTF-8 strings and a final null pointer."""
    return _braced([*map(_c_string, texts), "0"], per_line=4)


def _c_string(text: str) -> str:
    # A question mark could start a trigraph.
    plain = {chr(code) for code in range(32, 127)} - set('"\\?')
    codes = text.encode(errors="replace")
    return '"' + "".join(chr(c) if chr(c) in plain else f"\\{c:03o}" for c in codes) + '"'


def _braced(entries: list[str], per_line: int) -> str:
    if len(entries) <= per_line:
        return "{" + ", ".join(entries) + "}"
    lines = (", ".join(entries[i : i + per_line]) for i in range(0, len(entries), per_line))
    return "{\n" + textwrap.indent(",\n".join(lines), "    ") + "\n}"
