"""Rerun the paper's experiments: print their numbers and draw their figures."""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from . import appendix, chafee_infante, diffusion_reaction, memory, observations, outputs
from .results import Result
from .setups import Setup

EXPERIMENTS: dict[str, Callable[[Setup], Result]] = {
    "decay": memory.decay,
    "recovery": memory.recovery,
    "projection": observations.projection,
    "stagewise-batch": observations.stagewise_against_batch,
    "outputs": outputs.run,
    "diffusion-reaction": diffusion_reaction.run,
    "chafee-infante": chafee_infante.run,
    "appendix": appendix.run,
}


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parse(arguments)
    setup = Setup(appendix_file=options.data)
    options.out.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        for name in options.names or EXPERIMENTS:
            begun = time.process_time()
            result, path = EXPERIMENTS[name](setup), options.out / f"{name}.png"
            result.save(path)
            footer = f"Drew {path} in {time.process_time() - begun:.0f} s of one core."
            print(f"## {name}", *result.tables, footer, sep="\n\n", end="\n\n", flush=True)


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    known = ", ".join(EXPERIMENTS)
    parser.add_argument("names", nargs="*", help=f"any of {known} (default: all)")
    parser.add_argument(
        "--out", type=Path, default=Path("out/paper"), metavar="DIR", help="(default: %(default)s)"
    )
    parser.add_argument(
        "--data",
        type=_authors_file,
        metavar="FOLDER",
        help=f"a folder that holds the authors' {appendix.FILE}, at any depth",
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in EXPERIMENTS]:
        parser.error(f"there is no experiment {unknown[0]!r}; choose from {known}")
    return options


def _authors_file(folder: str) -> Path:
    if found := next(Path(folder).rglob(appendix.FILE), None):
        return found
    raise argparse.ArgumentTypeError(
        f"{folder} holds no {appendix.FILE}; it is in github.com/wayneisaacuy/OpInfPartialObs"
    )


if __name__ == "__main__":
    main()
