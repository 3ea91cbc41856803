"""``opinf-nonint simulate``."""

from typing import Annotated

from ..messages import UsageError, private_stdout, say
from ..options import Inputs, KeyFlags, RunFlags, SimulatorFlags, TableFlags, Target, flag


def simulate(
    target: Target,
    inputs: Inputs = None,
    *,
    flags: RunFlags,
    stride: Annotated[
        int | None, flag("N", "Hold each row of inputs for N steps, as a model of stride N does.")
    ] = None,
    simulator: SimulatorFlags,
    keys: KeyFlags,
    table: TableFlags,
) -> None:
    """Run the simulator itself on a table of inputs.

    Reads and writes the same tables as predict, so that the two can be compared.
    """
    from ..runs import requested_run
    from ..simulating import write_simulation
    from ..study import fixed_parameters, open_simulator, require_solver, resolve_study

    if stride is not None and stride < 1:
        raise UsageError(f"--stride must be at least 1, not {stride}")
    study = resolve_study([target], simulator, keys)
    require_solver(study, "there is no solver to run on new inputs")
    if stride is None and (own := study.learn.stride) != 1:
        match = "N, with the model's stride" if own == "auto" else own
        say(f"A row is one simulator step. To match the model, add --stride {match}")
    stride = stride or 1
    with private_stdout() as stdout, open_simulator(study) as opened:
        run = requested_run(opened.info, opened.info.dt * stride, stride, inputs, flags, table)
        opened.set_state(run.initial, fixed_parameters(study.learn) | run.parameters)
        write_simulation(opened, run, stride, flags.out, stdout)
        for finding in getattr(opened, "findings", ()):
            say(str(finding))
