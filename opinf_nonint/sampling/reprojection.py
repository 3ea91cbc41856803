"""Extended re-projection with chained starts: the paper's Algorithm 2.

With bursts of one step it is plain re-projection, the paper's Algorithm 1.
"""

from collections.abc import Iterable

from ..protocol import Array, Parameters
from .burst import Burst, Run
from .campaign import Campaign


def chained_runs(
    campaign: Campaign,
    projector: Array,
    start: Array,
    inputs: Iterable[Array],
    parameters: Parameters,
    stride: int,
) -> list[Run]:
    """One burst per entry of ``inputs``, each from the projection of where the last one ended.

    ``start`` ``(k,)`` and ``projector`` ``(k, k)`` are in the campaign's frame. After a burst on
    which the solver diverges, the chain begins again at ``start``.
    """
    runs = []
    state = start
    for signal in inputs:
        burst = Burst(
            signal, start_coordinates=projector @ state, parameters=parameters, stride=stride
        )
        (run,) = campaign.run([burst], "re-projection")
        state = start if run is None else run.coordinates[:, -1]
        if run is not None:
            runs.append(run)
    return runs
