"""Finding the compilers that the solver kits need, and building with them once per test run."""

import fcntl
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
KITS = ROOT / "adapters"

_TOOLS = {
    "c": [],
    "c++": ["c++"],
    "fortran": ["gfortran"],
    "octave": ["octave-cli", "mkoctfile"],
}


@cache
def _compiles(source, *flags):
    command = ["cc", "-x", "c", "-", "-o", os.devnull, *flags]
    program = f"{source}\nint main(void) {{ return 0; }}"
    return subprocess.run(command, input=program, text=True, capture_output=True).returncode == 0


def require(language):
    for tool in ["cmake", "make", "cc", *_TOOLS[language]]:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    for header, package in (("zmq.h", "libzmq3-dev"), ("msgpack.h", "libmsgpack-dev")):
        if not _compiles(f"#include <{header}>"):
            pytest.skip(f"{package} is not installed")


def require_sanitizers():
    if not _compiles("", "-fsanitize=address,undefined"):
        pytest.skip("libasan or libubsan is not installed")


def run(*command, **options):
    """The output of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def made_once(tmp_path_factory, name, make):
    """A folder that ``make(folder)`` has filled, shared by all the workers of this test run."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"kits {name}"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "made").exists():
            make(folder)
            (folder / "made").touch()
    return folder


def cmake_build(source, folder, *options):
    run("cmake", "-S", source, "-B", folder, *options)
    run("cmake", "--build", folder)
