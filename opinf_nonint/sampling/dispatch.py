"""Get each burst's outcome from the store or from a worker, and hand them on in order."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar, cast

from ..protocol import Simulator, SimulatorError, SimulatorInfo
from .burst import Burst
from .execution import Form, Outcome, Task, Tick, execute, ignore_ticks
from .frame import Frame
from .progress import Meter
from .sizing import outcome_bytes
from .store import RunStore, identity
from .workers import Crew, Lane

T = TypeVar("T")

_WAITING_BYTES = 256_000_000  # of outcomes that have finished before their turn
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Order:
    """A burst as a worker gets it, and its key in the store."""

    burst: Burst
    form: Form
    frame: Frame
    key: str


class Dispatcher:
    """Belongs to the driver's thread, though the jobs that it submits run on the crew's."""

    def __init__(self, crew: Crew, meter: Meter) -> None:
        self._crew, self._meter = crew, meter
        self._halted = False
        self.store: RunStore | None = None
        self.info: SimulatorInfo = self._await(crew.submit(_read_info))

    def halt(self) -> None:
        """Have the bursts on this process's threads stop at the end of their chunk."""
        self._halted = True

    def perform(self, task: Task[T]) -> T:
        """Run ``task`` on any one instance."""
        checked = self._checked(task)
        return self._await(self._crew.submit(lambda lane: lane.call(checked, None, ignore_ticks)))

    def outcomes(self, orders: Sequence[Order]) -> Iterator[Outcome]:
        """After a failure no burst is started, but those in flight are finished and stored."""
        sizes = (outcome_bytes(self.info, o.form, o.burst.inputs.shape[1] + 1) for o in orders)
        room = _WAITING_BYTES // max(sizes, default=1)
        futures: dict[int, Future[Outcome | None]] = {}
        errors: list[BaseException] = []
        submitted = 0
        try:
            for index, order in enumerate(orders):
                while True:
                    lanes = self._crew.muster()
                    window = max(lanes, room) if lanes else 1
                    for ahead in range(submitted, min(index + window, len(orders))):
                        if not (self.store and self.store.has("bursts", orders[ahead].key)):
                            futures[ahead] = self._submit(orders[ahead], errors, lanes > room)
                        submitted += 1
                    if errors:
                        raise errors[0]
                    if index not in futures or self._poll(futures[index]):
                        break
                yield self._collect(order, futures.pop(index, None))
        except Exception as error:
            errors.append(error)
            for future in futures.values() if self.store else ():
                while not self._poll(future):
                    pass
            raise

    def _submit(
        self, order: Order, errors: list[BaseException], spill: bool
    ) -> Future[Outcome | None]:
        """With ``spill``, the outcome waits for its turn in the store and not in memory."""
        task = self._checked(partial(execute, order.burst, order.form))
        uncounted = order.burst.simulator_steps

        def tick(steps: int) -> None:
            nonlocal uncounted
            if self._halted:
                raise SimulatorError("the campaign is closed")
            steps = min(steps, uncounted)  # a retry repeats steps
            uncounted -= steps
            self._meter.advance(steps)

        def work(lane: Lane) -> Outcome | None:
            if errors:
                raise errors[0]
            outcome = lane.call(task, order.frame, tick)
            if self.store and not self._halted:
                self.store.write("bursts", order.key, vars(outcome))
            tick(uncounted)
            return None if spill and self.store else outcome

        def note(future: Future[Any]) -> None:
            if error := future.exception():
                errors.append(error)

        future = self._crew.submit(work)
        future.add_done_callback(note)
        return future

    def _collect(self, order: Order, future: Future[Outcome | None] | None) -> Outcome:
        if future is None:
            self._meter.reuse(order.burst.simulator_steps)
        outcome = future and future.result()
        if outcome is None and self.store:
            outcome = Outcome(**self.store.read("bursts", order.key))
        return cast(Outcome, outcome)

    def _checked(self, task: Task[T]) -> Task[T]:
        return partial(_on_same_simulator, identity(self.info), task)

    def _poll(self, future: Future[Any]) -> bool:
        done = future.done() or bool(wait([future], _POLL_SECONDS).done)
        self._meter.poll()
        return done

    def _await(self, future: Future[T]) -> T:
        while not self._poll(future):
            pass
        return future.result()


def _read_info(lane: Lane) -> SimulatorInfo:
    return lane.call(_info, None, ignore_ticks)


def _info(simulator: Simulator, *_: object) -> SimulatorInfo:
    return simulator.info


def _on_same_simulator(
    expected: dict[str, Any], task: Task[T], simulator: Simulator, frame: Any, tick: Tick
) -> T:
    for name, value in identity(simulator.info).items():
        if value != expected[name]:
            raise SimulatorError(
                f"the workers do not all run the same simulator: {name} is {expected[name]!r} "
                f"on one and {value!r} on another"
            )
    return task(simulator, frame, tick)
