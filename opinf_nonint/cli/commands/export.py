"""``opinf-nonint export``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..files import load_model
from ..options import Model, switch


def export(
    model: Model,
    file: Annotated[Path, Argument(metavar="FILE", help="A name that ends in .c, .mat or .fmu.")],
    *,
    source_only: Annotated[
        bool, switch("--source-only", "Put no binary in an FMU, so that no compiler is needed.")
    ] = False,
) -> None:
    """Write a model as C, for MATLAB, or as an FMU.

    Prints the names of the files that it wrote.
    """
    for path in load_model(model).export(file, source_only=source_only):
        print(path)
