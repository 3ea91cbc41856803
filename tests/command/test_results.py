"""The layouts of result files."""

import io
import shutil
import subprocess

import numpy as np
import pytest

from opinf_nonint.adapters import from_command
from opinf_nonint.adapters.command import ResultFile
from opinf_nonint.adapters.command.records import read_numbers
from opinf_nonint.adapters.command.results import history
from opinf_nonint.adapters.command.times import at_steps
from opinf_nonint.protocol import SimulatorDivergedError, SimulatorError

VALUES = np.array([[1.0, 2, 3], [-4, -5, -6]])
TIMED = "t a b\n0 1 -4\n0.5 2 -5\n1 3 -6\n"


def read(folder, content, file="out.dat", **layout):
    (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    result = ResultFile(file=file, **layout)
    numbers = read_numbers(folder / file, result, partial=False)
    values, times = history(numbers, result, 2, 2 + result.has_start, partial=False)
    return values if times is None else at_steps(values, times, result, np.arange(3), 0.5, False)


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        ("1 -4\n2 -5\n3 -6", {}),
        ("1\n-4\n2\n-5\n3\n-6\n", {}),
        ("1 -4 2 -5 3 -6", {}),
        ("1 2 3\n-4 -5 -6\n", {"transposed": True}),
        ("2D RUN\n*********\nA B\n1.-4.\n\fPAGE 2\nA B\n2.-5.\n3.-6.\n0 errors\n", {}),
        (TIMED, {"time_column": 1}),
        (TIMED.replace(" ", ",").encode("utf-16"), {"columns": ["A", "b"], "time_column": "t"}),
        ('"v(a,b)",x,y\r\n-4,9,1\r\n-5,nan,2\r\n-6,9,3\r\n', {"columns": [3, "v(a,b)"]}),
        ("3 2\n1 -4\n2 -5\n3 -6", {"skip_lines": 1}),
        ("7 7\nRESULTS:\n1 -4\n2 -5\n3 -6", {"after": "RESULTS"}),
        (" T= 1 -4\n9 9\n T= 2 -5\n T= 3 -6", {"prefix": "T="}),
        ("9 9 1\n-4\n9 9 2\n-5\n9 9 3\n-6", {"width": 4, "columns": [3, 4]}),
        ("0 1 -4\n.1 7 7\n.25 1.5 -4.5\n1 3 -6", {"time_column": 1, "interpolate": True}),
        (npy(VALUES.T), {"file": "out.npy"}),
        (npy(VALUES[::-1]), {"format": "npy", "transposed": True, "columns": [2, 1]}),
        (VALUES.T.tobytes(), {"format": "binary"}),
        (b"HEAD" + VALUES.T.astype(">f4").tobytes(), {"dtype": ">f4", "offset": 4}),
    ],
)
def test_reads(tmp_path, content, layout):
    np.testing.assert_allclose(read(tmp_path, content, **layout), VALUES, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "layout", "message"),
    [
        ("", {}, "is short"),
        ("1 -4\n2 -5\n", {}, "is short.*has_start = false"),
        ("1 -4\n2 -5\n3", {"columns": [1, 2]}, "is short"),
        (TIMED, {}, "too long.*columns"),
        ("1 2 3\n-4 -5 -6\n", {}, "transposed"),
        ("title\n1 -4\n2 ****\n3 -6", {}, r"line 3, field 2 \('\*\*\*\*'\) has overflowed"),
        ("1 -4\n********\n3 -6", {}, "line 2, field 1 .* overflowed"),
        ("1 -4\n2 x\n3 -6\n4 -7", {}, "line 2, field 2 .* not a number"),
        (TIMED.replace("0.5", "0.25"), {"time_column": 1}, "at time 0.25, not 0.5"),
        ("0 1 1\n0.7 1 1", {"time_column": 1, "interpolate": True}, "is short"),
        (TIMED, {"columns": ["a", "c"]}, "no single column 'c'.*t, a, b"),
        (TIMED, {"columns": [2, 4]}, "no column 4"),
        (TIMED, {"after": "RESULTS"}, "no line with"),
        (VALUES.tobytes(), {}, "not text"),
        (VALUES.tobytes()[:-3], {"dtype": "<f8"}, "is short"),
        (VALUES.tobytes(), {"fortran_records": True}, "Fortran record"),
        (npy(VALUES.T)[:-8], {"format": "npy"}, "is short"),
        (npy(VALUES), {"format": "npy"}, "transposed"),
        (npy(1j * VALUES.T), {"format": "npy"}, "real numbers"),
    ],
)
def test_refuses_with_the_file_and_the_cause(tmp_path, content, layout, message):
    with pytest.raises(SimulatorError, match=message) as caught:
        read(tmp_path, content, **layout)
    assert "out.dat" in str(caught.value)
    assert not isinstance(caught.value, SimulatorDivergedError)


@pytest.mark.parametrize("rest", ["-Infinity NaN\n", ""])
def test_says_where_the_solver_diverged_even_if_it_then_stopped(tmp_path, rest):
    with pytest.raises(SimulatorDivergedError, match=r"diverged: out\.dat, line 3, field 2 is nan"):
        read(tmp_path, "x y\n1 -4\n 2.0E+00   NaN\n" + rest)


FORTRAN = """
      program decay
      double precision x(9), u
      read (*, *) n
      x = [(-10d0**(-25*i), i = 1, 9)]
      open (11, file='listed')
      open (12, file='tight')
      open (13, file='raw', form='unformatted')
      do k = 0, n
        write (11, *) x
        write (12, '(4D16.9)') x
        write (13) x
        if (k < n) read (*, *) u
        x = u*x
      end do
      end
"""


def test_reads_what_a_fortran_program_writes(tmp_path):
    if not shutil.which("gfortran"):
        pytest.skip("needs gfortran")
    (tmp_path / "decay.f").write_text(FORTRAN)
    (tmp_path / "deck").write_text("{{ steps }}\n{{ inputs | table('%10.4f') }}\n")
    subprocess.run(["gfortran", "decay.f", "-o", "decay"], cwd=tmp_path, check=True)
    expected = np.outer(-(10.0 ** (-25 * np.arange(1, 10))), [1, 0.5, -1.5])
    shared = {"templates": ["deck"], "stdin": "deck", "dt": 1, "n_inputs": 1, "n_observed": 9}
    for result in ("listed", "tight", {"file": "raw", "fortran_records": True}):
        with from_command(["./decay"], folder=tmp_path, observed=result, **shared) as simulator:
            np.testing.assert_allclose(simulator.step([0.5, -3]).observations, expected, rtol=1e-9)
