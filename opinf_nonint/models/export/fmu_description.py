"""An exported FMU's variables and its ``modelDescription.xml``."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ..definition import Definition
from ..parametric import blend
from ..release import release
from .text import distinct, labels, printable


class Variable(NamedTuple):
    name: str
    causality: str
    description: str
    start: float | None = None


def variables(model: Definition, observations: bool) -> list[Variable]:
    """In the order of their value references, which ``fmu.c.jinja`` shares."""
    info, box, names = model.info, model.parameter_map, labels(model.info)
    listed = [_input(model, i, name) for i, name in enumerate(names["input"])]
    listed += [
        Variable(name, "parameter", f"Trained from {low:g} to {high:g}", info.parameters[name])
        for name, low, high in zip(box.names, box.low, box.high, strict=True)
    ]
    first = blend(model.terms, box.weights(info.parameters))
    own = model.basis.decode(first.origin[: first.rank, np.newaxis])[:, 0].tolist()
    observed = names["observed"] if observations else ()
    listed += [
        Variable(f"initial.{name}", "parameter", "Initial observation", own[i])
        for i, name in enumerate(observed)
    ]
    listed += [Variable(name, "output", "Output") for name in names["output"]]
    listed += [Variable(name, "output", "Observed component") for name in observed]
    # Importers add a variable of this name themselves.
    _, *unique = distinct(["time", *(variable.name for variable in listed)])
    return [variable._replace(name=name) for variable, name in zip(listed, unique, strict=True)]


def _input(model: Definition, index: int, name: str) -> Variable:
    if model.input_range is None:
        return Variable(name, "input", "Input", 0.0)
    low, high = (float(bound[index]) for bound in model.input_range)
    return Variable(name, "input", f"Trained from {low:g} to {high:g}", min(max(0.0, low), high))


def model_description(
    model: Definition, listed: list[Variable], name: str, guid: str, source: str
) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=printable(f"Reduced model of {model.summary()}"),
        generationTool=f"opinf-nonint {release()}",
        variableNamingConvention="flat",
    )
    unit = SubElement(
        root,
        "CoSimulation",
        modelIdentifier=name,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
    )
    SubElement(SubElement(unit, "SourceFiles"), "File", name=source)
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    dt, steps = model.info.dt, model.report.horizon if model.report else 1000
    times = {"startTime": "0", "stopTime": repr(float(steps * dt)), "stepSize": repr(dt)}
    SubElement(root, "DefaultExperiment", times)
    declared = SubElement(root, "ModelVariables")
    declared.extend(_declaration(variable, i) for i, variable in enumerate(listed))
    structure = SubElement(root, "ModelStructure")
    outputs, initial = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    # No output depends on a present input, so the unit closes no algebraic loop. Listing every
    # initial value for every output would be quadratic; leaving the list out means "all".
    for index, variable in enumerate(listed, start=1):
        if variable.causality == "output":
            SubElement(outputs, "Unknown", index=str(index), dependencies="")
            SubElement(initial, "Unknown", index=str(index))
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)


def _declaration(variable: Variable, reference: int) -> Element:
    element = Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(reference),
        description=variable.description,
        causality=variable.causality,
        variability="fixed" if variable.causality == "parameter" else "continuous",
    )
    SubElement(element, "Real", {} if variable.start is None else {"start": repr(variable.start)})
    return element
