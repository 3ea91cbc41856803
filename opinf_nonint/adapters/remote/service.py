"""Answer requests for one solver: the lease, the position and the solver's failures."""

import logging
from collections.abc import Callable

import numpy as np

from ...protocol import SimulatorDivergedError, SimulatorError, ValidatedSimulator
from ...protocol.wire.bodies import check_frame_count, decode_run, encode_trajectory
from ...protocol.wire.description import Limits, encode_info
from ...protocol.wire.faults import WireError, code_of
from ...protocol.wire.headers import (
    Buffer,
    Request,
    Run,
    decode_request,
    encode_failure,
    encode_header,
)

_log = logging.getLogger(__name__)


class Service:
    """The server without its socket. ``is_connected`` says whether a client is still there."""

    def __init__(
        self, simulator: ValidatedSimulator, is_connected: Callable[[bytes], bool]
    ) -> None:
        self.limits = Limits.fitting(simulator.info)
        self.stopped = False
        self._simulator = simulator
        self._is_connected = is_connected
        self._holder: bytes | None = None
        self._position: int | None = None

    def answer(self, client: bytes, frames: list[Buffer]) -> list[Buffer]:
        """The header and body of the reply to any message at all."""
        try:
            request = decode_request(frames)
            check_frame_count(request, frames[2:])
            self._check_lease(client, request)
            if request.op == "run":
                return self._run(request, frames[2:])
        except WireError as error:
            return [encode_failure(error.number, error.code, str(error))]
        if request.op == "stop":
            self.stopped = True
            return [encode_header(request.id, status="ok")]
        self._holder, self._position = client, None
        header = encode_header(request.id, status="ok", **vars(self.limits))
        return [header, encode_info(self._simulator.info)]

    def _check_lease(self, client: bytes, request: Request) -> None:
        if client == self._holder:
            return
        if self._holder is not None and self._is_connected(self._holder):
            raise WireError("busy", "the server is busy with another client", request.id)
        self._holder = None
        if request.op != "hello":
            raise WireError("no_lease", "send hello first", request.id)

    def _run(self, run: Run, body: list[Buffer]) -> list[Buffer]:
        observed, parameters, inputs = decode_run(run, body, self._simulator.info, self.limits)
        if not run.reset and run.at != self._position:
            problem = f"the solver is not at step {run.at}; reset it and replay the inputs"
            raise WireError("out_of_step", problem, run.id)
        self._position = None
        try:
            if run.reset:
                self._simulator.set_state(observed, parameters)
            trajectory = self._simulator.step(inputs)
        except SimulatorError as error:
            # A blow-up is routine while amplitudes are explored; anything else may be a bug.
            routine = isinstance(error, SimulatorDivergedError)
            _log.warning("%s", error, exc_info=None if routine else error.__cause__)
            return _failure(run, error)
        self._position = run.at + run.steps
        flags, arrays = encode_trajectory(trajectory)
        return [encode_header(run.id, status="ok", **flags), *arrays]


def _failure(run: Run, error: SimulatorError) -> list[Buffer]:
    """With the steps before the stop, if the client asks for them and the solver gives them."""
    if not (run.partial and error.completed):
        return [encode_failure(run.id, code_of(error), str(error))]
    flags, arrays = encode_trajectory(error.completed)
    steps = np.shape(error.completed.observations)[-1] - 1
    return [encode_failure(run.id, code_of(error), str(error), completed=steps, **flags), *arrays]
