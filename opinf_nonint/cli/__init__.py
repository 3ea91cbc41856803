"""The ``opinf-nonint`` command. Nothing in this package is public but ``main``."""

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with its code."""
    from .app import app

    app(args=arguments, prog_name="opinf-nonint")
