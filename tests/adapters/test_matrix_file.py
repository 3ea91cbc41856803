"""Reading a linear system from a file."""

import gzip

import h5py
import numpy as np
import pytest
from scipy import io, sparse

from opinf_nonint.adapters import from_matrices, from_matrix_file
from tests.support.contract import check_contract

SYSTEM = {
    "A": sparse.csc_array(np.int16([[-4, 1, 0], [2, -3, 0], [0, 1, -5]])),
    "B": np.uint8([[1, 0], [0, 200], [3, 0]]),
    "C": np.array([[0.5, 0, 1]]),
    "D": np.array([[0.25, 0]]),
    "E": sparse.csc_array([[2, 0.5, 0], [0, 1, 0], [0, 0, 1]]),
}
INPUTS = np.random.default_rng(0).random((2, 5))
DECAY = np.array([[0.9, 0.1], [0, 0.5]])


def dense(variables):
    return {name: M.toarray() if sparse.issparse(M) else M for name, M in variables.items()}


def write_hdf5(group, variables):
    def stored(values):
        if values.dtype.kind != "c":
            return values
        return np.ascontiguousarray(values).view([("real", float), ("imag", float)])

    for name, value in variables.items():
        if isinstance(value, dict):
            write_hdf5(group.create_group(name), value)
        elif sparse.issparse(value):
            node = group.create_group(name)
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["jc"] = value.indptr.astype(np.uint64)
            if value.nnz:
                node["data"], node["ir"] = stored(value.data), value.indices.astype(np.uint64)
        elif np.size(value) == 0:
            group[name] = np.uint64([0, 0])
            group[name].attrs["MATLAB_empty"] = np.uint8(1)
        else:
            group[name] = stored(np.atleast_2d(value).T)


def mat_7_3(folder, variables):
    """MATLAB's layout: HDF5 behind a 512-byte header, with every matrix stored by columns."""
    with h5py.File(folder / "sys.mat", "w", userblock_size=512) as file:
        write_hdf5(file, variables | {"#refs#": {"a": 1.0}})
    with (folder / "sys.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return folder / "sys.mat"


def mat_5(folder, variables):
    io.savemat(folder / "sys.mat", variables, do_compression=True)
    return folder / "sys.mat"


def npz(folder, variables):
    np.savez(folder / "sys.npz", **dense(variables))
    return folder / "sys.npz"


def market(folder, variables, pattern="sys_{}.mtx"):
    for name, matrix in variables.items():
        path = folder / pattern.format(name)
        with (gzip.open if path.suffix == ".gz" else open)(path, "wb") as file:
            io.mmwrite(file, matrix * 1.0)
    return folder / pattern.format("A")


def assert_runs_as(simulator, variables):
    expected = from_matrices(**variables, dt=0.1, continuous=True)
    assert simulator.info.version == expected.info.version
    np.testing.assert_allclose(simulator.step(INPUTS).outputs, expected.step(INPUTS).outputs)


@pytest.mark.parametrize("write", [mat_5, mat_7_3, npz, market])
@pytest.mark.parametrize("given", ["ABCDE", "ABC", "ABE"])
def test_each_format(tmp_path, write, given):
    variables = {name: SYSTEM[name] for name in given}
    path = write(tmp_path, variables)
    assert_runs_as(from_matrix_file(str(path), dt=0.1), variables)
    check_contract(lambda: from_matrix_file(path, dt=0.1, observed=[2, 0]))


@pytest.mark.parametrize("pattern", ["sys.{}", "sys.{}.mtx.gz", "{}.mtx", "{}_sys.mtx", "a-{}.mm"])
def test_the_names_of_a_matrix_market_set(tmp_path, pattern):
    market(tmp_path, SYSTEM, pattern)
    assert_runs_as(from_matrix_file(tmp_path, dt=0.1), SYSTEM)
    market(tmp_path, {"A": DECAY}, "other_{}.mtx")
    assert_runs_as(from_matrix_file(tmp_path / pattern.format("B"), dt=0.1), SYSTEM)
    with pytest.raises(ValueError, match="2 Matrix Market sets"):
        from_matrix_file(tmp_path, dt=0.1)


def test_a_set_by_its_stem_or_with_a_plain_name_for_A(tmp_path):
    path = market(tmp_path, SYSTEM)
    assert_runs_as(from_matrix_file(tmp_path / "sys", dt=0.1), SYSTEM)
    assert_runs_as(from_matrix_file(path.rename(tmp_path / "sys.mtx"), dt=0.1), SYSTEM)


@pytest.mark.parametrize("write", [mat_5, mat_7_3])
def test_what_matlab_users_save(tmp_path, write):
    fields = {name.lower(): matrix for name, matrix in SYSTEM.items()}
    assert_runs_as(from_matrix_file(write(tmp_path, {"sys": fields, "w": 1.0}), dt=0.1), SYSTEM)
    plain = {name: SYSTEM[name] for name in "ABC"}
    extras = {"D": sparse.csc_array((1, 2)), "E": np.empty((0, 0)), "Ts": 0.0, "e": 2.7, "a": 1.0}
    assert_runs_as(from_matrix_file(write(tmp_path, plain | extras), dt=0.1), plain)


def test_one_sparse_matrix_in_an_npz(tmp_path):
    sparse.save_npz(tmp_path / "A.npz", SYSTEM["A"])
    assert from_matrix_file(tmp_path / "A.npz", dt=0.1).info.n_observed == 3


@pytest.mark.parametrize("write", [mat_5, mat_7_3, npz])
@pytest.mark.parametrize("name", ["Ts", "dt"])
def test_a_sample_time_means_discrete(tmp_path, write, name):
    path = write(tmp_path, {"A": DECAY, "B": np.ones((2, 1)), name: 0.25})
    simulator = from_matrix_file(path)
    assert simulator.info.dt == 0.25
    assert simulator.step([1, 0]).observations[:, 2].tolist() == [1, 0.5]
    with pytest.raises(ValueError, match=r"sample time 0\.25"):
        from_matrix_file(path, dt=0.1)


@pytest.mark.parametrize("size", [30, 3000])
def test_an_evidently_wrong_time_domain_is_caught(tmp_path, size):
    laplacian = sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(size, size)).tocsc()
    path = mat_5(tmp_path, {"A": sparse.eye_array(size) + 0.2 * laplacian})
    with pytest.raises(ValueError, match="Set continuous=False"):
        from_matrix_file(path, dt=0.1)
    assert from_matrix_file(path, dt=0.1, continuous=False).info.dt == 0.1
    path = mat_5(tmp_path, {"A": laplacian})
    with pytest.warns(UserWarning, match="Is continuous=True meant"):
        from_matrix_file(path, dt=0.1, continuous=False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "A", [[[0, 1], [0, 0]], [[0, 0.5], [-0.5, 0]], [[-1e-3, 0], [0, 0]], [[3, 0], [0, -2]]]
)
def test_integrators_and_slow_or_unstable_systems_pass_as_continuous(tmp_path, A):
    simulator = from_matrix_file(npz(tmp_path, {"A": A}), dt=0.1)
    assert simulator.info.version == from_matrices(A, dt=0.1, continuous=True).info.version


@pytest.mark.parametrize("write", [mat_5, mat_7_3, npz, market])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_a_complex_matrix_is_refused_by_name(tmp_path, write, storage):
    with pytest.raises(ValueError, match=r"sys.*A is complex"):
        from_matrix_file(write(tmp_path, {"A": storage(-DECAY + 1e-9j)}), dt=0.1)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"K": DECAY, "f": DECAY}, "no matrix named A, only: K, f"),
        ({"A": -DECAY, "M": DECAY}, "name it E"),
        ({"one": {"A": DECAY}, "two": {"A": DECAY}}, "several systems"),
        ({"A": "text"}, "A must hold numbers"),
        ({"A": DECAY, "Ts": -1.0}, "set dt"),
        ({"A": -DECAY}, "set dt"),
    ],
)
def test_what_a_file_lacks_is_explained(tmp_path, variables, message):
    with pytest.raises(ValueError, match=message):
        from_matrix_file(mat_5(tmp_path, variables))


@pytest.mark.parametrize("write", [mat_5, mat_7_3, npz, market])
@pytest.mark.parametrize("kept", [0, 0.3, 0.9])
def test_a_truncated_file_is_named(tmp_path, write, kept):
    path = write(tmp_path, {"A": -np.eye(30) - 0.1})
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match=rf"{path.name}.*cannot be read"):
        from_matrix_file(path, dt=0.1)


def test_matrix_market_numbers_as_legacy_codes_write_them(tmp_path):
    path, head = tmp_path / "A.mtx", "%%MatrixMarket matrix coordinate real general\r\n1 1 1\r\n"
    path.write_text(f"\ufeff{head}1 1 -1.5D+03 ", encoding="utf-8")
    expected = from_matrices([[-1500]], dt=1, continuous=True)
    assert from_matrix_file(path, dt=1).info.version == expected.info.version
    for number, message in (("-1,5", "line 3 holds ','"), ("-2.5-121", "their E")):
        path.write_text(f"{head}1 1 {number}\n")
        with pytest.raises(ValueError, match=message):
            from_matrix_file(path, dt=1)


def test_a_pickled_matrix_is_never_loaded(tmp_path):
    np.savez(tmp_path / "sys.npz", A=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="A is a pickled object"):
        from_matrix_file(tmp_path / "sys.npz", dt=0.1)


def test_a_missing_or_foreign_file(tmp_path):
    for name in ("none.mat", "none_A.mtx", "nowhere/sys"):
        with pytest.raises(FileNotFoundError, match="no file"):
            from_matrix_file(tmp_path / name, dt=0.1)
    (tmp_path / "sys.xlsx").touch()
    with pytest.raises(ValueError, match=r"not a \.mat or \.npz"):
        from_matrix_file(tmp_path / "sys.xlsx", dt=0.1)
