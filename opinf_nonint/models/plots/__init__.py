"""The plots of the report page.

Each function takes a model and a matplotlib axis, draws, and returns the axis. Without an axis it
makes a new figure. Where a model has nothing to show, the axis says so.
"""

from ._runs import error_over_time, held_out_inputs, held_out_run
from ._search import candidates, simulator_steps
from ._structure import memory_decay, singular_values

__all__ = [
    "candidates",
    "error_over_time",
    "held_out_inputs",
    "held_out_run",
    "memory_decay",
    "simulator_steps",
    "singular_values",
]
