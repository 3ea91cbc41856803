"""How large a polynomial model's state and dictionary may be."""

import numpy as np

from ...dataset import Dataset
from ...effort import Effort
from ...request import Request
from .arguments import ARGUMENTS, affordable_widths
from .cost import factor_cost, filtering_cost
from .dictionary import Dictionary
from .layout import Layout, spread_poles
from .samples import Samples

# A dictionary of these sizes is factored in about a second. Columns count each parameter term.
_POLES, _FILTERED_COORDINATES, _MONOMIALS = 7, 8, 420
_LINEAR_COLUMNS, _MONOMIAL_COLUMNS = 900, 850


def build_samples(request: Request, data: Dataset, slowest: float, effort: Effort) -> Samples:
    """The training runs with a memory whose time constants reach up to ``slowest`` steps."""
    started = any(not run.burst.from_reference for run in [*data.training, *data.start_training])
    filtered = min(data.rank, _FILTERED_COORDINATES)
    layout = Layout(
        rank=data.rank,
        filtered=filtered,
        started=filtered * started,
        poles=spread_poles(1, slowest, 0 if request.lag == 0 else _POLES),
        rest=request.rest,
        output_reference=data.norm.output_reference,
    )
    options = [request.parameters.terms_up_to(degree) for degree in (3, 2, 1)]
    fitting = [terms for terms in options if len(terms.exponents) * layout.size <= _LINEAR_COLUMNS]
    effort.charge(filtering_cost(layout.size, data.training))
    return Samples(layout, request.parameters, (fitting or options[-1:])[0], data)


def build_dictionary(request: Request, samples: Samples, name: str, effort: Effort) -> Dictionary:
    """The largest affordable dictionary whose monomials have the arguments called ``name``."""
    degrees = np.array(samples.terms.degrees)
    monomial_degree = 2 if np.count_nonzero(degrees <= 2) <= 6 else 1
    count = min(_MONOMIALS, _MONOMIAL_COLUMNS // int(np.sum(degrees <= monomial_degree)))
    highest = request.degree or (3 if request.parameters.varies else 5)
    argument = ARGUMENTS[name](samples)
    widths = affordable_widths(len(argument), count, highest)
    dictionary = Dictionary(samples, name, argument, widths, monomial_degree)
    rows = sum(len(block.instants) // block.thinning for block in samples.blocks)
    effort.charge(2 * factor_cost(rows, len(dictionary.feature)))
    return dictionary
