"""``opinf-nonint predict``."""

from ..files import load_model
from ..options import Inputs, Model, RunFlags, TableFlags


def predict(model: Model, inputs: Inputs = None, *, flags: RunFlags, table: TableFlags) -> None:
    """Run a model on a table of inputs.

    Writes CSV: the time, then the outputs, or the observed components if there are no outputs.
    K rows of inputs give K + 1 rows; the first is the start.
    """
    from ...models.stepping import short_lived
    from ..runs import requested_run
    from ..tables import write_chunks

    loaded = load_model(model)
    run = requested_run(loaded.info, loaded.info.dt, inputs, flags, table)
    with short_lived():
        pieces = loaded.predict_chunks(run.inputs, run.initial, run.parameters or None)
        chunks = (p.outputs if run.rows is None else p.observe(run.rows) for p in pieces)
        write_chunks(flags.out, chunks, run.labels, dt=loaded.info.dt)
