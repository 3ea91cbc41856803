"""The test solvers, each built once."""

from pathlib import Path

import pytest

from tests.support.kits import KITS, cmake_build, made_once, require, require_sanitizers

SOLVERS = Path(__file__).parent / "solvers"


def _test_solvers(tmp_path_factory, kit):
    options = [f"-DKIT={kit}", f"-DOPINF_KITS={KITS}"]
    return made_once(tmp_path_factory, kit, lambda folder: cmake_build(SOLVERS, folder, *options))


@pytest.fixture(scope="session")
def c_solvers(tmp_path_factory):
    """The folder of the C and C++ solvers, built with ASan and UBSan."""
    require("c++")
    require_sanitizers()
    return _test_solvers(tmp_path_factory, "c")


@pytest.fixture(scope="session")
def fortran_solvers(tmp_path_factory):
    require("fortran")
    return _test_solvers(tmp_path_factory, "fortran")


@pytest.fixture(scope="session")
def octave(tmp_path_factory):
    """Makes the command that runs some code in Octave, with the kit on its path."""
    require("octave")
    options = ["-DOPINF_MEX=octave", "-DOPINF_FORTRAN=OFF", "-DCMAKE_BUILD_TYPE=Debug"]
    options.append("-DCMAKE_C_FLAGS=-Wall -Wextra -Wpedantic -Werror")
    folder = made_once(tmp_path_factory, "mex", lambda folder: cmake_build(KITS, folder, *options))
    start = ["octave-cli", "--norc", "--no-history", f"--path={folder}/mex", f"--path={SOLVERS}"]
    return lambda code: [*start, "--eval", f"crash_dumps_octave_core(false); {code}"]
