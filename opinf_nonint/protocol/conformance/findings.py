"""What a check reports."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]

WITHIN_TOLERANCE = "Equal runs differ slightly, as by the solver's own tolerance."


@dataclass(frozen=True)
class Finding:
    """One fault of a simulator.

    Attributes:
        code: One of ``shape``, ``non-finite``, ``failure``, ``read-back``, ``history``,
            ``repeatability``, ``split``, ``early-input``, ``late-input``, ``dead-input``,
            ``feedthrough``, ``refusal``, ``horizon``, ``solver-warning`` and ``increments``.
        severity: An ``error`` is a wrong adapter. A ``warning`` is slight, or may be meant.
        cause: What was seen.
        remedy: What to change.
    """

    code: str
    severity: Severity
    cause: str
    remedy: str

    def __str__(self) -> str:
        cause = _wrapped(f"{self.severity} [{self.code}]: {self.cause}", "")
        return f"{cause}\n{_wrapped(self.remedy, '  ')}"


@dataclass(frozen=True)
class CheckResult:
    """The findings on one simulator, errors first.

    Attributes:
        name: The simulator's name.
        findings: Its faults.
        notes: What was not checked or could not be told. They are not faults.
        steps: The simulator steps that the check took.
    """

    name: str
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    steps: int = 0

    @property
    def ok(self) -> bool:
        """Whether no finding is an error."""
        return all(finding.severity != "error" for finding in self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        severities = [finding.severity for finding in self.findings]
        counts = [counted(severities.count(s), s) for s in ("error", "warning") if s in severities]
        verdict = "passed" if self.ok else "failed"
        summary = f"{self.name} {verdict}: {' and '.join(counts) or 'no faults'}"
        lines = [f"{summary} in {counted(self.steps, 'step')}.", *map(str, self.findings)]
        return "\n".join(lines + [_wrapped(f"note: {note}", "") for note in self.notes])


def severity(is_error: bool) -> Severity:
    return "error" if is_error else "warning"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(kind: str, indices: Iterable[int], labels: Sequence[str]) -> str:
    """For example ``input 2 ('flux')``, counted from 0."""
    names = [f"{kind} {i} ({labels[i]!r})" if labels else f"{kind} {i}" for i in indices]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if names[6:] else "")


def _wrapped(text: str, indent: str) -> str:
    """Wrap the first line. Any others are a solver's own words, and stay as they are."""
    first, *rest = text.splitlines()
    lines = textwrap.wrap(
        first, 100, initial_indent=indent, subsequent_indent="  ",
        break_long_words=False, break_on_hyphens=False,
    )  # fmt: skip
    return "\n".join(lines + rest)
