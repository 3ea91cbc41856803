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
    outputs_only: Annotated[
        bool, switch("--outputs-only", "Leave out the basis, and so the observed components.")
    ] = False,
    source_only: Annotated[
        bool, switch("--source-only", "Put no binary in an FMU, so that no compiler is needed.")
    ] = False,
) -> None:
    """Write a model as C, for MATLAB, or as an FMU.

    Prints the names of the files that it wrote.
    """
    loaded = load_model(model)
    for path in loaded.export(file, observations=not outputs_only, source_only=source_only):
        print(path)
