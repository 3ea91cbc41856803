"""Stands in for a program that cannot be changed: it reads a deck and writes a table.

The model is a rod, heated at one end, that radiates. Only six of its cells are ever written.
"""

import sys
from pathlib import Path

CELLS = 30
PROBES = range(0, CELLS, 5)
AMBIENT = 300.0


def advance(old: list[float], heating: float, conduction: float) -> list[float]:
    padded = [old[0], *old, old[-1]]
    new = [
        here + conduction * (left - 2 * here + right) - 5e-11 * (here**4 - AMBIENT**4)
        for left, here, right in zip(padded, old, padded[2:], strict=False)
    ]
    new[0] += heating
    return new


def record(step: int, temperature: list[float]) -> str:
    values = [*(temperature[i] for i in PROBES), sum(temperature) / CELLS]
    return f"{step:8d}" + "".join(f"{value:20.12E}" for value in values)


def main(deck: str) -> None:
    lines = [line for line in Path(deck).read_text().splitlines() if not line.startswith("*")]
    conduction, temperature = float(lines[0]), [AMBIENT] * CELLS
    for probe, value in zip(PROBES, lines[1].split(), strict=True):
        temperature[probe] = float(value)
    table = ["ROD TEMPERATURES", "TIME T1 T2 T3 T4 T5 T6 MEAN", record(0, temperature)]
    for step, heating in enumerate(lines[3 : 3 + int(lines[2])], 1):
        temperature = advance(temperature, float(heating), conduction)
        table.append(record(step, temperature))
    Path("rod.out").write_text("\n".join(table) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
