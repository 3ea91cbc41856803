"""What ``check`` says of a deck: its own findings, and its remedy for each of the others."""

from ...protocol.conformance import Finding

_HOLD = (
    "In the deck, hold row k of inputs from times[k] to times[k + 1]. Most solvers join a table's "
    "points by lines, so write it with {{ inputs | staircase }}."
)
_STOP_AT_STEPS = (
    "If the solver chooses its own increments, make it stop and print at each of {{ times }}."
)

REMEDIES = {
    "non-finite": "Open the kept run and find where its results stop being finite. Shorten the "
    "deck's increment, or give an input_range and a rest_input at which the solver is stable.",
    "failure": "Run the command by hand in the kept folder, and mend the deck or the study; the "
    "checks after it were not run.",
    "read-back": "Write {{ initial }} to the very quantities that observed reads, in the same "
    "order and units and with all its digits. If the deck cannot take a state, leave "
    "{{ initial }} out.",
    "history": "Each run has a fresh folder, so look for a file outside it that the solver reads "
    "and writes: a restart file, a cache or a database.",
    "repeatability": "Fix any random seed in the deck, and try one thread, as with "
    'env = { OMP_NUM_THREADS = "1" }.',
    "split": f"A step must not depend on later inputs, or on the run's length. {_HOLD} "
    f"{_STOP_AT_STEPS} Restart files must hold the whole state.",
    "early-input": f"{_HOLD} {_STOP_AT_STEPS} If the results have no record for the start, set "
    "has_start = false.",
    "late-input": f"{_HOLD} If a hidden component really delays the input, observe that one too.",
    "dead-input": "See that the deck applies the input to a load or a source, and that the solver "
    "accepts that card. If its effect is only faint or slow, give the real input_range, print "
    "more digits, or raise max_steps.",
    "horizon": "Raise the deck's limit on increments or on a table's length, and the study's "
    "timeout. Or give restart files, so that a long run can be cut up, or shorten the horizon.",
}


def deck_findings(warnings: list[str], overstep: tuple[float, float] | None) -> list[Finding]:
    """Of the solver's own ``warnings``, and of two records that lie across the end of a step."""
    findings = []
    if warnings:
        cause = "\n    ".join(["The solver warned:", *warnings])
        remedy = (
            "Mend the deck if that is not meant: a solver may drop a card and go on. List such a "
            "text under fail_on to make a run fail, or narrow warn_on to hide it."
        )
        findings.append(Finding("solver-warning", "warning", cause, remedy))
    if overstep:
        cause = (
            f"The results were read and interpolated, but they go from time {overstep[0]:.6g} "
            f"straight to {overstep[1]:.6g}, across the end of a step. A solver that takes such "
            "increments applies inputs at the wrong times, or misses them."
        )
        remedy = (
            "Make it stop and print at each of {{ times }}. In CalculiX, list them under "
            "*TIME POINTS and name that in *NODE PRINT; or fix the increment, with DIRECT."
        )
        findings.append(Finding("increments", "warning", cause, remedy))
    return findings
