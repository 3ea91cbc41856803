"""The program as a whole: its start, its small commands, and its wheel."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from opinf_nonint import __version__, load
from opinf_nonint.cli.app import app
from tests.support.cli import DEADLINE, QUICK_FIT, invoke, refusal, run, small_model

ROOT = Path(__file__).parents[2]


def imported_by(*arguments):
    result = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert result.returncode == 0, result.stderr
    return set(re.findall(r"\| +(\w+)", result.stderr))


@pytest.mark.parametrize("arguments", [["--help"], ["learn", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    modules = imported_by(*arguments)
    assert "typer" in modules and not modules & {"numpy", "rich", "zmq"}


def test_a_small_prediction_imports_little_but_numpy(folder):
    small_model().save("model.npz")
    modules = imported_by("predict", ".", "u.csv")
    assert "numpy" in modules and not modules & {"numba", "scipy", "matplotlib", "zmq"}


def test_version():
    assert invoke("--version").stdout == f"opinf-nonint {__version__}\n"


def test_the_manual_names_every_command_and_flag():
    manual = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for p in command.params for flag in p.opts if flag.startswith("--")]
        assert [word for word in [name, *flags] if f"`{word}" not in manual] == []


def test_export_lists_what_it_wrote(folder):
    small_model().save("model.npz")
    written = invoke("export", ".", "rod.mat").stdout.split()
    assert len(written) == 2 and all(Path(name).stat().st_size for name in written)
    assert ".fmu" in refusal(invoke("export", ".", "rod.xyz"), 1)


def test_init_overwrites_nothing(folder):
    assert invoke("init", "fortran", "mine").returncode == 0
    (folder / "mine" / "study.toml").write_text("my own")
    assert "already holds" in refusal(invoke("init", "fortran", "mine"), 2)
    assert (folder / "mine" / "study.toml").read_text() == "my own"
    assert "did you mean 'python'?" in refusal(invoke("init", "pyhton", "other"), 2)


def test_the_wheel_works_outside_the_checkout(tmp_path):
    def call(*command, **options):
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=DEADLINE, **options
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    site = tmp_path / "site"
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    wheel = next(tmp_path.glob("dist/*.whl"))
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    program, environment = site / "bin" / "opinf-nonint", os.environ | {"PYTHONPATH": str(site)}

    assert str(site) in call(program, "init", "c", "starter", env=environment).stderr
    assert (tmp_path / "starter" / "study.toml").is_file()
    small = ["--budget", "6000", "--horizon", "500", *QUICK_FIT]
    call(program, "learn", "chafee-infante", "--out", "out", *small, env=environment)
    assert load(tmp_path / "out" / "model.npz").report.simulator_steps <= 6000
    assert (tmp_path / "out" / "report.html").is_file()
    assert "Serving" in (tmp_path / "out" / "solver.log").read_text()
