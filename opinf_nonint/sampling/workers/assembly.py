"""From what the user passed to the crew that will do the work."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from ...protocol import LearningError, Simulator
from .crew import Crew, Notify, ParallelCrew
from .executors import executor_crew
from .lanes import BorrowedLane, Factory, FactoryLane, Lane
from .processes import ProcessLane
from .remote import Charter

Source = Simulator | Factory | Sequence[Simulator | Factory]


def assemble(source: Any, executor: Any, workers: int, notify: Notify) -> Crew:
    if not isinstance(workers, Integral) or isinstance(workers, bool) or workers < 1:
        raise ValueError(f"workers must be a whole number, at least 1, not {workers!r}")
    if isinstance(source, list | tuple):
        if len(source) != 1:
            return _listed_crew(source, executor, workers, notify)
        (source,) = source
    if executor is None and workers == 1:
        return Crew(_lane(source), notify)
    if not _is_factory(source):
        _lane(source)  # something that is no simulator at all has its own message
        raise LearningError(
            "one simulator cannot run several bursts at once. Pass a factory, that is a function "
            "without arguments that builds a new simulator, as in learn(lambda: MySolver(), ...), "
            "or a list of simulators; or leave out workers and executor"
        )
    charter = Charter(source)
    if executor is not None:
        return executor_crew(executor, charter, workers, notify)
    crew = ParallelCrew([ProcessLane(charter, workers) for _ in range(workers)], notify)
    crew.muster()  # so that the interpreters start side by side
    return crew


def _listed_crew(members: Sequence[Any], executor: Any, workers: int, notify: Notify) -> Crew:
    if not members:
        raise ValueError("the list of simulators is empty")
    if executor is not None or workers not in (1, len(members)):
        raise LearningError(
            "a list of simulators already has one worker for each; "
            "leave out workers and executor, or pass a single factory"
        )
    instances = [id(member) for member in members if not _is_factory(member)]
    if len(set(instances)) < len(instances):
        raise LearningError(
            "the list holds the same simulator twice; each worker needs an instance of its own"
        )
    return ParallelCrew([_lane(member) for member in members], notify)


def _is_factory(source: Any) -> bool:
    return isinstance(source, type) or (callable(source) and not hasattr(source, "set_state"))


def _lane(source: Any) -> Lane:
    return FactoryLane(source) if _is_factory(source) else BorrowedLane(source)
