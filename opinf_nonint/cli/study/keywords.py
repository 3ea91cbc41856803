"""From a study's ``[learn]`` table to the arguments of ``learn``."""

from collections.abc import Callable
from typing import Any

from ...protocol import SimulatorInfo
from ..messages import UsageError
from ..runs import read_inputs
from ..tables import read_matrix
from .schema import LearnTable


def learning_keywords(table: LearnTable, describe: Callable[[], SimulatorInfo]) -> dict[str, Any]:
    """``describe`` starts a simulator, so it is called only where the table depends on one."""
    keywords = table.given("table")
    for key in {"basis", "initial_states"} & keywords.keys():
        keywords[key] = read_matrix(keywords[key])
    if table.training_inputs:
        info, settings = describe(), table.table.given()
        keywords["training_inputs"] = [
            read_inputs(path, info, info.dt * table.stride, settings)
            for path in table.training_inputs
        ]
    elif table.input_range is None and (info := describe()).n_inputs:
        raise UsageError(
            f"say which values the inputs of {info.name} may take: give --input-range LOW:HIGH, "
            "or input_range = [low, high] in the study's [learn] table"
        )
    return keywords


def fixed_parameters(table: LearnTable) -> dict[str, float]:
    """The parameters that the study holds at one value."""
    given = table.parameters if isinstance(table.parameters, dict) else {}
    return {name: value for name, value in given.items() if not isinstance(value, list)}
