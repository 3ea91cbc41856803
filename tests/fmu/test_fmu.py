"""The FMU adapter, on a C model of our own in both versions and both interfaces."""

import sys
import tempfile
import zipfile

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import opinf_nonint as oi
from opinf_nonint.adapters import from_fmu
from tests.support.contract import check_contract

every_version = pytest.mark.parametrize("version", [2, 3])
every_interface = pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
OBSERVED = ["T[1]", "T[7]"]
NO_EXCHANGE = ('<ModelExchange modelIdentifier="rod"/>', "")
SET = "ROD->value[references[i]] = values[i];"
IGNORES_STATES = (SET, f"if (references[i] < T) {SET}")
REFUSES_STATES = (SET, f'if (references[i] >= T) return fail(c, "not settable"); {SET}')
MOVES_HIDDEN_STATES = (SET, f"{SET} ROD->value[T + 1] = ROD->value[T];")
FORGETS_STATES = (
    "int steps =",
    "if (time == 0) for (int i = 0; i < CELLS; i++) rod->value[T + i] = AMBIENT; int steps =",
)
NO_START_VALUES = ('initial="exact"><Real start="300"', "><Real")


def heated(start, power, span, conduction=2.0, **options):
    """The rod's equation, integrated by SciPy."""

    def rates(_, x):
        change = conduction * np.diff(np.pad(x, 1, mode="edge"), 2) - 5e-10 * (x**4 - 300.0**4)
        return change + power * np.eye(12)[0]

    return solve_ivp(rates, span, start, rtol=1e-11, atol=1e-11, **options)


@every_version
def test_the_example_is_a_valid_fmu(rod, version):
    from fmpy.validation import validate_fmu

    assert validate_fmu(str(rod(version))) == []


@every_version
@every_interface
def test_contract(rod, version, interface):
    check_contract(lambda: from_fmu(rod(version), observed=OBSERVED, interface=interface), (0, 40))


@every_version
@every_interface
def test_follows_the_equation_from_a_set_state(rod, version, interface):
    state = np.full(12, 300.0)
    state[[0, 6]] = 320, 290
    with from_fmu(rod(version), dt=0.5, observed=OBSERVED, interface=interface) as simulator:
        simulator.set_state([320, 290], {"conduction": 1.5})
        run = simulator.step([30, 5])
    for k, power in enumerate([30, 5], 1):
        state = heated(state, power, (0, 0.5), conduction=1.5).y[:, -1]
        tolerance = 1e-2 if interface == "co-simulation" else 1e-4
        np.testing.assert_allclose(run.observations[:, k], state[[0, 6]], rtol=0, atol=tolerance)
        np.testing.assert_allclose(run.outputs[:, k], [state.mean(), power], rtol=0, atol=tolerance)


@every_version
@pytest.mark.parametrize("event", [{"fuse": 312.0}, {"shutdown": 0.7}, {"shutdown": 0.6}])
def test_model_exchange_stops_at_events(rod, version, event):
    limit = event.get("fuse", np.inf)

    def blows(_, x):
        return x[0] - limit

    blows.terminal = True
    on = heated(np.full(12, 300.0), 30, (0, event.get("shutdown", 2)), events=blows)
    expected = heated(on.y[:, -1], 0, (on.t[-1], 2)).y[:, -1]
    with from_fmu(rod(version), interface="model-exchange", parameters=event) as simulator:
        run = simulator.step(np.full(10, 30))
    np.testing.assert_allclose(run.observations[:, -1], expected, rtol=0, atol=2e-4)
    assert run.outputs[1, [1, -1]].tolist() == [30, 0]


@every_version
def test_a_bare_file_is_enough(rod, version):
    with from_fmu(rod(version)) as simulator:
        info = simulator.info
        assert oi.check(simulator, (0, 40)).ok
    assert (simulator.interface, info.dt, info.restart_only) == ("co-simulation", 0.2, False)
    assert info.observed_labels == tuple(f"T[{i}]" for i in range(1, 13))
    assert set(info.observed_units) == {"K"}
    assert (info.input_labels, info.output_labels) == (("heater",), ("mean", "power"))
    assert info.parameters == {"conduction": 2, "fuse": 1000, "shutdown": 1e9}


@every_version
@pytest.mark.parametrize(
    ("observed", "cells"), [("T[1*]", [1, 10, 11, 12]), ([2, 0], [3, 1]), (0.25, [1, 7, 12])]
)
def test_choosing_what_is_observed(rod, version, observed, cells):
    with from_fmu(rod(version), observed=observed) as simulator:
        assert simulator.info.observed_labels == tuple(f"T[{i}]" for i in cells)


@every_version
def test_start_values_move_the_reference(rod, version):
    starts = {"T[2]": 310, "off": True, "conduction": 3}
    with from_fmu(rod(version), observed=[0, 1], start_values=starts) as simulator:
        run = simulator.step([40])
        assert simulator.info.parameters["conduction"] == 3
    assert run.observations[:, 0].tolist() == [300, 310]
    assert run.outputs[1, 1] == 0


@pytest.mark.parametrize(
    "fault", [IGNORES_STATES, REFUSES_STATES, MOVES_HIDDEN_STATES, FORGETS_STATES, NO_START_VALUES]
)
def test_falls_back_where_states_cannot_be_set(rod, fault):
    with from_fmu(rod(2, fault), observed=OBSERVED) as simulator:
        assert (simulator.interface, simulator.info.restart_only) == ("model-exchange", False)
    with from_fmu(rod(2, fault), observed=OBSERVED, interface="co-simulation") as simulator:
        assert simulator.info.restart_only


def test_contract_when_it_can_only_restart(rod):
    check_contract(lambda: from_fmu(rod(2, REFUSES_STATES, NO_EXCHANGE)), (0, 40))
    with from_fmu(rod(3), observed=["mean"]) as simulator:
        assert (simulator.interface, simulator.info.restart_only) == ("co-simulation", True)


def test_an_ignored_parameter_or_input_is_noticed(rod):
    with from_fmu(rod(2, (SET, f"if (references[i] > CONDUCTION) {SET}"))) as simulator:
        with pytest.raises(oi.SimulatorError, match="ignored heater = 7") as caught:
            simulator.step([7])
        assert caught.value.completed is None
        with pytest.raises(oi.SimulatorError, match="ignored conduction = 3: it reads back as 2"):
            simulator.set_state(None, {"conduction": 3})


def test_auto_says_what_it_chose(rod, caplog):
    from_fmu(rod(2), interface="model-exchange").close()
    from_fmu(rod(2, REFUSES_STATES, NO_EXCHANGE)).close()
    assert not caplog.messages
    from_fmu(rod(2, REFUSES_STATES)).close()
    from_fmu(rod(2), observed=["mean"]).close()
    assert "model-exchange interface, the first that can set" in caplog.messages[0]
    assert "co-simulation interface, as neither can set" in caplog.messages[1]


# The integer shares its value reference with the real input, as FMI 2 allows.
COUNTS = {
    2: (
        (
            "</ModelVariables>",
            '<ScalarVariable name="kelvin" valueReference="1" causality="output" '
            'variability="discrete"><Integer/></ScalarVariable></ModelVariables>',
        ),
        (
            "/* Co-simulation */",
            "fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], "
            "size_t count, fmi2Integer values[]) { *values = ROD->value[T]; return fmi2OK; }",
        ),
    ),
    3: (
        (
            "</ModelVariables>",
            '<Int32 name="kelvin" valueReference="101" causality="output"/></ModelVariables>',
        ),
        (
            "/* Co-simulation */",
            "fmi3Status fmi3GetInt32(fmi3Instance c, const fmi3ValueReference references[], "
            "size_t count, fmi3Int32 values[], size_t room) "
            "{ *values = ROD->value[T]; return fmi3OK; }",
        ),
    ),
}


@every_version
def test_an_integer_can_be_an_output(rod, version):
    path = rod(version, *COUNTS[version])
    with from_fmu(path) as simulator:
        assert simulator.info.output_labels == ("mean", "power")
    with from_fmu(path, outputs=["kelvin", "heater"]) as simulator:
        run = simulator.step([40, 30])
    np.testing.assert_array_equal(run.outputs, [np.floor(run.observations[0]), [0, 40, 30]])


def test_an_fmu_that_shows_only_integers(rod):
    hidden = [('causality="output"><Real', "><Real"), ("Derivatives>", "Unused>"), NO_EXCHANGE]
    with from_fmu(rod(2, *hidden, *COUNTS[2])) as simulator:
        assert simulator.info.observed_labels == simulator.info.output_labels == ("kelvin",)
        assert simulator.step([40]).outputs.tolist() == [[300, 306]]


@pytest.mark.parametrize(
    ("architecture", "sound", "broken"),
    [
        ("aarch64", "aarch64-linux", "linux64"),
        ("aarch64", "linux64", "x86_64-linux"),
        ("x86_64", "linux64", "x86_64-linux"),
        ("x86_64", "x86_64-linux", "aarch64-linux"),
    ],
)
def test_the_binary_of_this_processor_is_loaded(
    rod, architecture, sound, broken, tmp_path, monkeypatch
):
    with zipfile.ZipFile(rod(2)) as original, zipfile.ZipFile(tmp_path / "rod.fmu", "w") as other:
        description, binary = map(original.read, original.namelist())
        other.writestr("modelDescription.xml", description)
        other.writestr(f"binaries/{sound}/rod.so", binary)
        other.writestr(f"binaries/{broken}/rod.so", "for another processor")
    monkeypatch.setattr("fmpy.architecture", architecture)
    monkeypatch.setattr("fmpy.platform_tuple", f"{architecture}-linux")
    with from_fmu(tmp_path / "rod.fmu") as simulator:
        assert simulator.step([7]).outputs[1, 1] == 7


def test_closing_removes_the_unpacked_copy(rod, tmp_path, monkeypatch):
    path = rod(3)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with from_fmu(path) as simulator:
        assert list(tmp_path.iterdir())
    assert not list(tmp_path.iterdir())
    with pytest.raises(oi.SimulatorError, match="closed"):
        simulator.step([1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ["heatr"]}, "nearest are: heater"),
        ({"inputs": ["mean"]}, "declares it as output"),
        ({"parameters": ["off"]}, "start_values"),
        ({"start_values": {"off": "no"}}, "of type bool"),
        ({"start_values": {"T": [1, 2]}}, "list of 12"),
        ({"interface": "cs"}, "co-simulation or model-exchange"),
        ({"dt": -1}, "positive"),
    ],
)
def test_a_bad_argument_is_named(rod, options, message):
    with pytest.raises(ValueError, match=message):
        from_fmu(rod(3), **options)


def test_a_file_that_cannot_run_is_explained(rod, tmp_path):
    path = tmp_path / "other.fmu"
    path.write_text("not an archive")
    with pytest.raises(ValueError, match="not a readable FMU"):
        from_fmu(path)
    with zipfile.ZipFile(rod(2)) as original, zipfile.ZipFile(path, "w") as other:
        other.writestr("modelDescription.xml", original.read("modelDescription.xml"))
        other.writestr("binaries/win32/rod.dll", "")
    with pytest.raises(ValueError, match=r"no binary for .*it has: win32"):
        from_fmu(path)
    with pytest.raises(ValueError, match="offers co-simulation"):
        from_fmu(rod(2, REFUSES_STATES, NO_EXCHANGE), interface="model-exchange")


def test_says_how_to_get_fmpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(oi.SimulatorError, match="fmu extra, or: pip install fmpy"):
        from_fmu("any.fmu")


def stating(version, mean, power):
    """The rod's description, with the dependencies of its two outputs."""
    tag = '<Unknown index="{}"{}/>' if version == 2 else '<Output valueReference="{}"{}/>'
    first, gap = (2, "") if version == 2 else (5, "\n    ")
    end = "</Outputs>" if version == 2 else ""

    def outputs(*attributes):
        return gap.join(tag.format(first + i, text) for i, text in enumerate(attributes)) + end

    return outputs("", ""), outputs(f' dependencies="{mean}"', f' dependencies="{power}"')


@every_version
def test_a_stated_feedthrough_is_named_even_if_the_fmu_can_only_restart(rod, version):
    path = rod(version, stating(version, 8, 1))
    with from_fmu(path, outputs=["power", "mean"], observed=["mean"]) as simulator:
        assert simulator.info.restart_only
        (finding,) = oi.check(simulator).findings
    assert "The feedthrough D to output 0 ('power') acts a step late" in finding.cause
    with from_fmu(path, outputs=["mean"]) as simulator:
        assert simulator.feedthrough == []
    with from_fmu(path, inputs=[]) as simulator:
        assert simulator.feedthrough == []


@every_version
def test_a_feedthrough_that_is_not_stated_is_looked_for(rod, version):
    with from_fmu(rod(version), observed=["mean"]) as simulator:
        assert simulator.feedthrough is None
        (finding,) = oi.check(simulator).findings
    assert "makes output 1 ('power') jump" in finding.cause
