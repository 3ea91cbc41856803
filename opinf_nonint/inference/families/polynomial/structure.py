"""From the coefficients of a dictionary's features to a model's operators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....models.operators import Operators
from ....protocol import Array
from ...least_squares import Regression
from .dictionary import Choice, Dictionary
from .layout import Indices


@dataclass(frozen=True, eq=False)
class Structure:
    """A model, but for its coefficients: one row per ``(z, y)``, one column per chosen feature."""

    dictionary: Dictionary
    choice: Choice

    @cached_property
    def columns(self) -> Indices:
        return self.dictionary.columns(self.choice)

    @cached_property
    def regression(self) -> Regression:
        return self.dictionary.regression(self.choice, self.columns)

    @cached_property
    def penalties(self) -> Array:
        return self.dictionary.penalties(self.choice, self.columns)

    @cached_property
    def features(self) -> Indices:
        return self.dictionary.feature[self.columns]

    @cached_property
    def monomials(self) -> Indices:
        """The features that are monomials, in the order of the model's."""
        return np.unique(self.features[self.features >= self.dictionary.layout.size])

    @cached_property
    def argument(self) -> Array:
        return self.dictionary.argument[: max(self.choice.widths, default=0)]

    @cached_property
    def states(self) -> Indices:
        """The states of the layout that the model keeps: those that something reads."""
        layout = self.dictionary.layout
        linear = self.dictionary.linear[self.features[self.features < layout.size]]
        read = np.abs(np.vstack([linear, self.argument])[:, : layout.order]).sum(axis=0) > 0
        read[: layout.measured] = True
        return np.flatnonzero(read)

    def operators(self, solution: Array) -> list[Operators]:
        """One set per parameter term. What does not depend on the parameters is in the first."""
        dictionary, layout, kept = self.dictionary, self.dictionary.layout, self.states
        samples, n = dictionary.samples, layout.rank
        measured, inputs = layout.measured, layout.inputs
        coefficients = np.zeros((len(samples.origins), measured, dictionary.size))
        coefficients[dictionary.term[self.columns], :, self.features] = solution.T
        steps = np.zeros((len(coefficients), layout.order, layout.size))
        steps[:, :measured] = coefficients[:, :, : layout.size] @ dictionary.linear
        steps[0] += layout.memory_step
        steps[0, :measured, :measured] += np.diag(dictionary.persistence(self.choice))
        start = np.zeros((layout.order, n))
        start[n:measured] = samples.output_gain
        start[layout.transients, np.arange(layout.started)] = 1
        start[layout.filters[:, : layout.filtered], np.arange(layout.filtered)] = 1
        origins = np.pad(samples.origins, ((0, 0), (0, layout.order - measured)))
        origins[:, layout.filters[:, : layout.filtered]] = origins[:, np.newaxis, : layout.filtered]
        below = (0, len(kept) - measured)
        return [
            Operators.build(
                rank=n,
                widths=self.choice.widths,
                linear=step[:, kept],
                input=step[:, inputs],
                constant=step[:, -1] - step[:, inputs] @ layout.rest,
                output=(term == 0) * np.eye(measured - n, len(kept), n),
                output_constant=(term == 0) * layout.output_reference,
                nonlinear=np.pad(coefficients[term][:, self.monomials], (below, (0, 0))),
                argument=(term == 0) * self.argument[:, np.append(kept, inputs)],
                argument_offset=(term == 0) * -self.argument[:, inputs] @ layout.rest,
                origin=origins[term, kept],
                start=(term == 0) * start[kept[n:]],
            )
            for term, step in enumerate(steps[:, kept])
        ]
