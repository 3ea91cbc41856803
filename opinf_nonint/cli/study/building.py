"""Run a study's build commands."""

import os
import shlex
import subprocess
from pathlib import Path

from ...protocol import SimulatorError
from ..messages import log, say

_TAIL_LINES = 25


def run_build(
    commands: list[list[str]], folder: Path, build: Path, env: dict[str, str] | None
) -> None:
    """Run ``commands`` in ``folder``. Their output goes to the log, and into the error of one."""
    if not commands:
        return
    say("Building the solver")
    build.mkdir(parents=True, exist_ok=True)
    for command in commands:
        shown = shlex.join(command)
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                check=False,
            )
        except OSError as error:
            raise SimulatorError(
                f"the build cannot run {command[0]!r} ({error.strerror}); install it, or correct "
                "simulator.build in the study"
            ) from None
        log(f"{shown}\n{done.stdout}")
        if done.returncode:
            tail = "\n".join(done.stdout.splitlines()[-_TAIL_LINES:])
            raise SimulatorError(
                f"the build failed with exit code {done.returncode}: {shown}\n{tail}".rstrip()
            )
