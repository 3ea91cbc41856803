"""``opinf-nonint check``."""

import sys
from typing import Annotated

from .. import flags
from ..failures import FAILED
from ..options import InputRange, KeyFlags, ParameterValues, SimulatorFlags, Target, flag


def check(
    target: Target,
    *,
    input_range: InputRange = None,
    parameter: ParameterValues = None,
    max_steps: Annotated[int | None, flag("N", "The longest wait for an input to show.")] = None,
    simulator: SimulatorFlags,
    keys: KeyFlags,
) -> None:
    """Find what is wrong with a solver's adapter.

    Takes a few short runs to test shapes, repeatability, set states, hidden state and the timing of
    inputs. The exit code is 1 if the simulator is not fit to learn from.
    """
    from ...protocol import conformance
    from ..study import fixed_parameters, open_simulator, resolve_study, with_learn_flags

    study = resolve_study([target], simulator, keys)
    study = with_learn_flags(study, input_range=flags.input_range(input_range))
    parameters = fixed_parameters(study.learn) | flags.parameter_values(parameter)
    ends = study.learn.given().get("input_range")
    limit = {} if max_steps is None else {"max_steps": max_steps}
    with open_simulator(study) as opened:
        result = conformance.check(opened, ends, parameters or None, **limit)
    print(result, flush=True)
    if not result.ok:
        sys.exit(FAILED)
