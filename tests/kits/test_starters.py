"""A new user's first minutes: the starters from an installed wheel, and a build without CMake."""

import os
import re
import sys
import zipfile

import numpy as np
import pytest

import opinf_nonint as oi
from tests.support.contract import check_contract
from tests.support.kits import KITS, ROOT, made_once, require, run

HEATER = 0.5 + 0.4 * np.sin(np.arange(200) / 30)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A folder into which the project's wheel is unpacked."""

    def install(folder):
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
        (wheel,) = folder.glob("*.whl")
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(folder)

    return made_once(tmp_path_factory, "wheel", install)


def rod(heater):
    """The far end of the rod that every starter solves."""
    x = np.zeros(20)
    far_end = [0.0]
    for value in heater:
        curvature = np.diff(x, 2, prepend=value, append=x[-1])
        x = x + 0.02 * (20 * curvature - 0.5 * x - 0.2 * x**2)
        far_end.append(x[-1])
    return np.array(far_end)


@pytest.fixture
def command(installed, tmp_path):
    """Runs the wheel's opinf-nonint in a folder of the test's own."""
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installed)}}
    return lambda *words: run(sys.executable, "-m", "opinf_nonint", *words, **options)


@pytest.mark.parametrize("kind", ["c", "fortran", "octave"])
def test_a_starter_from_the_wheel_runs_untouched(command, tmp_path, kind):
    require(kind)
    command("init", kind, "my solver")
    written = set((tmp_path / "my solver").iterdir())
    np.savetxt(tmp_path / "inputs.csv", HEATER, header="heater", comments="")
    table = command("simulate", "my solver/study.toml", "inputs.csv").splitlines()
    far_end = np.genfromtxt(table, delimiter=",", names=True)["far_end"]
    np.testing.assert_allclose(far_end, rod(HEATER), rtol=1e-9)
    assert set((tmp_path / "my solver").iterdir()) == written


def test_a_starter_from_the_wheel_is_learned(command, installed, tmp_path):
    require("fortran")
    command("init", "fortran", "rod")
    quickly = ["--degree", "1", "--horizon", "200", "--budget", "2000"]
    command("learn", "rod/study.toml", "--out", "out", *quickly)
    (cache,) = (tmp_path / "out").rglob("CMakeCache.txt")
    assert str(installed) in cache.read_text()
    predicted = oi.load(tmp_path / "out/model.npz").predict(HEATER).outputs[0]
    assert np.linalg.norm(predicted - rod(HEATER)) < 3e-2 * np.linalg.norm(rod(HEATER))


def test_the_readmes_commands_build_without_a_cmake_project(tmp_path):
    require("fortran")
    (script,) = re.findall(r"```sh\n(cmake -S .*?)```", (KITS / "README.md").read_text(), re.S)
    script = re.sub(r"solver\.(\w+)", r"\g<0> -o \1", script)
    for kind, source in (("c", "solver.c"), ("fortran", "solver.f90")):
        (tmp_path / source).write_bytes((KITS / "starters" / kind / source).read_bytes())
    places = {"KITS": str(KITS), "PREFIX": str(tmp_path / "prefix")}
    run("sh", "-ec", script, cwd=tmp_path, env=os.environ | places)
    for program in ("c", "f90"):
        check_contract(lambda program=program: oi.adapters.launch([tmp_path / program]))
