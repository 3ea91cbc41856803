"""A short walk through every dependency. ``.ci/smoke`` repeats it on other versions of them."""

import inspect

import h5py
import numpy as np
import pytest
from openpyxl import Workbook

import opinf_nonint as oi
from tests.support.cli import run

INPUTS = 1 + np.sin(np.arange(40) / 5)


def lags():
    return oi.adapters.from_matrices(
        [[0.5, 0], [0.4, 0.6]], [1, 0], [0, 1], dt=1, continuous=False, observed=[1]
    )


@pytest.fixture(scope="module")
def model():
    return oi.learn(lags(), (0, 2), horizon=40, budget=1_000, degree=1)


def assert_follows_the_lags(outputs):
    np.testing.assert_allclose(np.ravel(outputs), lags().step(INPUTS).outputs[0], atol=1e-6)


def test_the_command_line_learns_from_another_process_and_predicts(tmp_path):
    book = Workbook()
    for value in INPUTS.tolist():
        book.active.append([value])
    book.save(tmp_path / "u.xlsx")
    (tmp_path / "solver.py").write_text(f"import opinf_nonint as oi\n{inspect.getsource(lags)}")
    (tmp_path / "study.toml").write_text(
        'version = 1\n[simulator]\nkind = "python"\nseparate_process = true\n'
        'factory = "solver.py:lags"\n'
    )
    for command in (
        "learn --help",
        "learn study.toml --input-range 0:2 --horizon 40 --budget 1000 --degree 1 --out out",
        "predict out u.xlsx --out y.csv",
    ):
        done = run(*command.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert "data:image/" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert_follows_the_lags(np.loadtxt(tmp_path / "y.csv", delimiter=",", skiprows=1)[:, -1])


def test_the_kernels_compile(model):
    assert_follows_the_lags(model.predict(INPUTS).outputs)
    assert_follows_the_lags(model.predict(np.tile(INPUTS, (9, 1, 1))).outputs[-1])


def test_finite_elements_respond():
    solver = oi.simulators.convection_diffusion()
    assert solver.step(np.ones((solver.info.n_inputs, 5))).observations.any()


def test_lsoda_integrates():
    decay = oi.adapters.from_ode(lambda t, x, u: -x, [1], dt=1, n_inputs=1, method="LSODA")
    np.testing.assert_allclose(decay.step([0, 0]).observations[0], np.exp([0, -1, -2]), 1e-6)


def test_an_hdf5_matrix_file_is_read(tmp_path):
    with h5py.File(tmp_path / "lags.mat", "w", userblock_size=512) as file:
        for name, matrix in {"A": [[0.5, 0], [0.4, 0.6]], "B": [[1], [0]], "C": [[0, 1]]}.items():
            file[name] = np.transpose(matrix).astype(float)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "lags.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    read = oi.adapters.from_matrix_file(tmp_path / "lags.mat", dt=1, continuous=False)
    assert_follows_the_lags(read.step(INPUTS).outputs)


class TestExtras:
    def test_fmu(self, model, tmp_path):
        pytest.importorskip("fmpy")
        with oi.adapters.from_fmu(*model.export(tmp_path / "rom.fmu"), outputs=["y0"]) as unit:
            assert_follows_the_lags(unit.step(INPUTS).outputs)

    def test_cluster(self):
        distributed = pytest.importorskip("distributed")
        options = {"processes": False, "n_workers": 1, "dashboard_address": "127.0.0.1:0"}
        with distributed.Client(protocol="tcp", host="127.0.0.1", **options) as client:
            model = oi.learn(lags, (0, 2), horizon=40, budget=1_000, degree=1, executor=client)
        assert_follows_the_lags(model.predict(INPUTS).outputs)

    def test_control(self, model):
        control = pytest.importorskip("control")
        response = control.forced_response(model.to_control(), None, [*INPUTS, 0])
        assert_follows_the_lags(response.outputs)

    def test_casadi(self, model):
        pytest.importorskip("casadi")
        step, start = model.to_casadi()
        _, outputs = step.mapaccum(len(INPUTS) + 1)(start, [*INPUTS, 0])
        assert_follows_the_lags(outputs.full())
