"""The solver of protocol/golden/README.md. Run as a script, it is a server."""

import os
import time

import numpy as np

import opinf_nonint as oi
from opinf_nonint.protocol import SimulatorDivergedError


class GoldenSolver:
    info = oi.SimulatorInfo(
        n_observed=2,
        n_inputs=2,
        n_outputs=3,
        dt=0.25,
        name="golden",
        parameters={"gain": 1.0, "delay": 0.0},
    )

    def __init__(self):
        self.set_state()

    def set_state(self, observed=None, parameters=None):
        self.parameters = self.info.resolve_parameters(parameters)
        a, b = (1.0, 2.0) if observed is None else observed
        self.state = (a, b, 4.0, 0)

    def step(self, inputs):
        states = [self.state] + [self._advance(u, w) for u, w in np.transpose(inputs)]
        a, b, c, clock = np.transpose(states)
        return oi.Trajectory(np.array([a, b]), np.array([a + b, c, clock]))

    def _advance(self, u, w):
        a, b, c, clock = self.state
        if u == -1000:
            raise RuntimeError("told to fail")
        if u == -2000:
            raise SimulatorDivergedError("told to diverge")
        if u == -3000:
            a = np.inf
        if self.parameters["delay"]:
            time.sleep(self.parameters["delay"])
        self.state = (a / 2 + self.parameters["gain"] * u, b / 2 + c / 4 + w, c / 2 + a, clock + 1)
        return self.state


if __name__ == "__main__":
    oi.serve(
        GoldenSolver(),
        secret_key=os.environ.get("OPINF_SECRET_KEY"),
        admitted=os.environ.get("OPINF_ADMITTED"),
        insecure=os.environ.get("OPINF_INSECURE") == "1",
    )
