"""The Fortran, C and Octave solvers under simulators/, built and started by their study files."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_bvp

import opinf_nonint as oi
from opinf_nonint.cli.study import prepare_factories, read_study
from opinf_nonint.protocol import SimulatorDivergedError
from tests.support.contract import check_contract
from tests.support.kits import ROOT, made_once, require

EXAMPLES = {
    "heat-conduction": ("fortran", "slab.f"),
    "tubular-reactor": ("c", "reactor.c"),
    "spring-chain": ("octave", "spring_chain.m"),
}
each_example = pytest.mark.parametrize("name", EXAMPLES)


def study_path(name):
    return ROOT / "simulators" / name / "study.toml"


def settings(name):
    return tomllib.loads(study_path(name).read_text())["learn"]


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    factories = {}

    def start(name):
        if name not in factories:
            require(EXAMPLES[name][0])
            study = read_study(study_path(name))
            made = made_once(tmp_path_factory, name, lambda build: prepare_factories(study, build))
            unbuilt = study.simulator.model_copy(update={"build": []})
            (factories[name],) = prepare_factories(replace(study, simulator=unbuilt), made)
        return factories[name]()

    return start


@each_example
def test_the_kit_adds_at_most_15_lines(name):
    lines = (study_path(name).parent / EXAMPLES[name][1]).read_text().lower().splitlines()
    tagged = [line for line in lines if "+kit" in line]
    calls = [line for line in lines if re.search(r"opinf|kit\.", line)]
    assert set(calls) <= set(tagged)
    assert 0 < len(tagged) <= 15


@each_example
def test_contract(start, name):
    check_contract(lambda: start(name), settings(name)["input_range"])


@each_example
def test_check_finds_nothing(start, name):
    with start(name) as simulator:
        result = oi.check(simulator, settings(name)["input_range"])
    assert result.ok, str(result)


def test_the_wall_settles_to_kirchhoffs_solution(start):
    flux, coolant, film, conductivity, beta = 1.5e5, 290, 2000, 15, 1e-3
    with start("heat-conduction") as wall:
        temperatures = wall.step(np.tile([[flux], [coolant]], 2500)).observations
    assert (temperatures[:, 0] == 300).all()
    cold = coolant + flux / film - 300
    potential = cold + beta * cold**2 / 2 + flux * np.linspace(0.02, 0, 26) / conductivity
    exact = 300 + (np.sqrt(1 + 2 * beta * potential) - 1) / beta
    np.testing.assert_allclose(temperatures[:, -1], exact, rtol=1e-9)


def test_the_wall_refuses_to_go_below_absolute_zero(start):
    with start("heat-conduction") as wall, pytest.raises(SimulatorDivergedError, match="SOLUTION"):
        wall.step([[-1e8], [300]])


def test_the_reactor_settles_to_its_boundary_value_problem(start):
    dispersion, nodes = 0.05, np.linspace(0, 1, 50)
    exact = solve_bvp(
        lambda _, c: [c[1], (c[1] + c[0] ** 2) / dispersion],
        lambda inlet, outlet: [inlet[0] - dispersion * inlet[1] - 1, outlet[1]],
        nodes,
        np.zeros((2, nodes.size)),
        tol=1e-6,
    )
    with start("tubular-reactor") as reactor:
        settled = reactor.step(np.ones(1000)).observations[:, -1]
    np.testing.assert_allclose(settled, exact.sol((np.arange(2, 60, 5) + 0.5) / 60)[0], rtol=1e-3)


def test_the_chain_settles_with_every_spring_carrying_the_pull(start):
    with start("spring-chain") as chain:
        positions = chain.step(np.full(800, 2.0)).observations[:, -1]
    extension = np.diff(positions, prepend=0) / 2
    np.testing.assert_allclose(100 * extension + 1000 * extension**3, 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "degree"), [("heat-conduction", 2), ("tubular-reactor", 2), ("spring-chain", 3)]
)
def test_learning(start, name, degree):
    input_range, horizon = settings(name)["input_range"], 200
    low, high = (np.reshape(bound, (-1, 1)) for bound in input_range)
    waves = np.sin(np.outer([1 / 23, 1 / 41][: len(low)], np.arange(horizon)))
    inputs = low + (high - low) * (0.5 + 0.4 * waves)
    with start(name) as simulator:
        model = oi.learn(
            simulator, input_range, rank=6, degree=degree, horizon=horizon, budget=5000
        )
    with start(name) as fresh:
        truth = fresh.step(inputs).outputs
    change = truth - truth[:, :1]  # 300 K of offset would flatter any model
    error = np.linalg.norm(model.predict(inputs).outputs - truth) / np.linalg.norm(change)
    assert error < 2e-3
