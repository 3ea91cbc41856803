"""Infer a lag-window model at each parameter point, interpolate, and choose the lag."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....models.operators import Operators
from ....protocol import LearningError, Parameters
from ...candidate import Candidate
from ...dataset import Dataset
from ...experiments.design import Design, window_lag
from ...experiments.reprojection import (
    basis_and_reprojection,
    cheap_reprojection,
    lag_selection_runs,
)
from ...selection import Fit, Selection
from ...stress import StressTest
from ..family import Family, Stage
from .operators import Bursts, Inference, with_window

_REMEDY = "Use designed starts, more bursts or a shorter lag"


class Window(Family):
    """The paper's methods. In ``auto`` they can win where little is hidden."""

    def suits(self) -> bool:
        request = self.request
        settable = not (request.info.restart_only or request.training_inputs)
        return request.method != "auto" or (settable and not self.earlier_suffices)

    def stages(self) -> Iterator[Stage]:
        if self.request.method == "auto":
            yield cheap_reprojection, self.compete
            return
        yield basis_and_reprojection, self.infer
        if self.request.lag is None:
            yield lag_selection_runs, self.choose_lag

    def infer(self, data: Dataset) -> Fit:
        """The model with the whole window."""
        design = self.request.parameters
        operators, conditions, errors = zip(
            *(self._infer_at(data, point) for point in design.points), strict=True
        )
        warnings = []
        if max(errors) > 1e-7:
            warnings.append(
                f"Round-off grew with the lag, and leaves an error of about {max(errors):.0e} in "
                f"the memory operators. {_REMEDY}."
            )
        candidate = Candidate("", design.interpolate(operators), design.terms)
        whole = self._truncated(candidate, window_lag(self.request))
        self._whole = Fit(whole, data, condition=max(conditions), warnings=warnings)
        return self._whole

    def choose_lag(self, data: Dataset) -> Fit:
        whole, longest = self._whole, window_lag(self.request)
        selection = Selection(self.request, data.norm, data.selection)
        for lag in sorted({0, longest // 8, longest // 4, longest // 2, longest}):
            selection.add(self._truncated(whole.candidate, lag))
        fit = selection.fit(data)
        return replace(fit, condition=whole.condition, warnings=whole.warnings)

    def compete(self, data: Dataset) -> Fit | None:
        """For ``auto``: with the whole window or without one, if the data determine them."""
        try:
            whole = self.infer(data).candidate
        except LearningError:
            return None
        stress = StressTest(self.request, self.probe, data)
        selection = Selection(self.request, data.norm, data.selection, stress)
        for lag in sorted({0, window_lag(self.request)}):
            selection.add(self._truncated(whole, lag))
        return replace(selection.fit(data), serves_starts=True)

    @property
    def _method(self) -> str:
        return "batch" if self.request.method == "batch" else "stagewise"

    def _truncated(self, candidate: Candidate, lag: int) -> Candidate:
        """``candidate`` with only the first ``lag`` operators of its window."""
        terms = [
            replace(t, window_state=t.window_state[:lag], window_output=t.window_output[:lag])
            for t in candidate.terms
        ]
        description = f"{self._method}, rank {terms[0].rank}, degree {terms[0].degree}, lag {lag}"
        return Candidate(description, terms, candidate.parameter_map)

    def _infer_at(self, data: Dataset, point: Parameters) -> tuple[Operators, float, float]:
        """The operators, the condition number, and the relative error that round-off left."""
        request, n = self.request, data.rank
        design = Design(request, n, data.degree, window_lag(request))
        runs = [run for run in data.reprojected if run.burst.parameters == point]
        resting, runs = runs[0], runs[request.starts == "chained" :]
        drifts = request.rest.any() or resting.coordinates.any() or np.ptp(resting.outputs, 1).any()
        used = [*range(n), *(n + i for i in request.free_inputs)]
        used += [n + request.info.n_inputs] * bool(drifts)
        inference = Inference(design.degree, used, request.regularization or 0.0)
        markovian = inference.markovian(Bursts.of(runs, 1))
        markovian = replace(markovian, origin=data.origin(point).coordinates[:, 0])
        if design.lag == 0:
            return markovian, inference.condition, 0.0

        # The last step of a burst only serves to start the next one.
        stagewise = self._method == "stagewise"
        steps = design.lag + 1 if stagewise else design.burst_length - 1
        bursts = Bursts.of([run for run in runs if run.length > 1], steps)
        algorithm = inference.stagewise if stagewise else inference.batch
        operators, error = with_window(
            markovian, bursts, design.lag, algorithm, request.rng("round-off")
        )
        if error > 0.1:
            raise LearningError(
                f"round-off grows with the lag until it swamps the memory operators: at lag "
                f"{design.lag} it changes them by {error:.0e}. {_REMEDY}"
            )
        return operators, inference.condition, error
