"""From a study's ``[learn]`` table to the arguments of ``learn``."""

from collections.abc import Callable
from typing import Any

from ...protocol import SimulatorInfo
from ..messages import UsageError
from ..runs import read_inputs
from ..tables import read_matrix
from .schema import LearnTable
from .study import Study


def learning_keywords(study: Study, describe: Callable[[], SimulatorInfo]) -> dict[str, Any]:
    """``describe`` starts a simulator, so it is called only where the study depends on one."""
    table = study.learn
    keywords = table.given("table")
    for key in {"basis", "initial_states"} & keywords.keys():
        keywords[key] = read_matrix(keywords[key])
    if study.simulator.kind == "runs":  # they bring their own inputs
        return keywords
    signals = {"example_inputs", "training_inputs"} & keywords.keys()
    if not signals and table.input_range is not None:
        return keywords
    info, settings = describe(), table.table.given()
    stride = 1 if table.stride == "auto" else table.stride
    for key in signals:
        if not info.n_inputs:
            raise UsageError(f"{info.name} has no inputs, so it takes no {key}")
        keywords[key] = [
            read_inputs(path, info, info.dt * stride, stride, settings) for path in keywords[key]
        ]
    if not signals and info.n_inputs:
        raise UsageError(
            f"say which values the inputs of {info.name} may take: give --input-range LOW:HIGH, "
            "or input_range = [low, high] in the study's [learn] table"
        )
    return keywords


def fixed_parameters(table: LearnTable) -> dict[str, float]:
    """The parameters that the study holds at one value."""
    given = table.parameters if isinstance(table.parameters, dict) else {}
    return {name: value for name, value in given.items() if not isinstance(value, list)}
