"""Workers behind a ``concurrent.futures.Executor``, Dask's among them."""

import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from ...protocol import OpinfError, SimulatorError, SimulatorLostError
from .crew import Crew, Notify, ParallelCrew
from .lanes import Lane
from .processes import usable_cores
from .remote import Charter, RemoteLane
from .site import Reply, Request, perform, release

_CENSUS_SECONDS = 2.0
_RELEASE_SECONDS = 5.0
_RELEASE_ROUNDS = 3


@contextmanager
def connect_scheduler(address: str, timeout: float = 30.0) -> Iterator[Executor]:
    """The executor of the Dask scheduler at ``address``, for ``learn(executor=...)``."""
    try:
        from distributed import Client
    except ImportError:
        raise OpinfError(
            "running on a scheduler needs Dask, the cluster extra: pip install distributed"
        ) from None
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SimulatorLostError(
            f"no Dask scheduler answers at {address} ({error}); "
            "give the address that `dask scheduler` prints, such as tcp://10.0.0.1:8786"
        ) from error
    with client:
        yield client.get_executor(pure=False)


def executor_crew(executor: Any, charter: Charter, workers: int, notify: Notify) -> Crew:
    """With ``workers`` above one, that many bursts are in flight; else as many as can run."""
    if hasattr(executor, "get_executor"):  # a distributed.Client
        executor = executor.get_executor(pure=False)
    if not callable(getattr(executor, "submit", None)):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a distributed.Client, "
            f"not {type(executor).__name__}"
        )
    pool = _Pool(executor, charter, workers)
    if pool.client is not None and not pool.client.nthreads():
        notify("The Dask scheduler has no worker yet; waiting for one.")
    return ParallelCrew(pool.recruit(), notify, pool.recruit, pool.dismiss)


class _Pool:
    def __init__(self, executor: Executor, charter: Charter, workers: int) -> None:
        self._executor, self._charter, self._workers = executor, charter, workers
        is_dask = type(executor).__module__.startswith("distributed.")
        self.client: Any = getattr(executor, "_client", None) if is_dask else None
        self._lanes = 0
        self._counted = -float("inf")

    def recruit(self) -> list[Lane]:
        """A lane for each worker that has joined, as those of a batch queue do one by one."""
        if time.monotonic() - self._counted < _CENSUS_SECONDS:
            return []
        self._counted = time.monotonic()
        count = max(self._capacity() - self._lanes, 0)
        self._lanes += count
        return [_ExecutorLane(self._executor, self._charter) for _ in range(count)]

    def dismiss(self) -> None:
        """Have the workers close their instances, as far as they can still be reached."""
        campaign, holders = self._charter.campaign, set(self._charter.workers)
        holders.discard(release(campaign))
        with suppress(Exception):
            if self.client is not None:
                self.client.run(
                    release, campaign, on_error="ignore", callback_timeout=_RELEASE_SECONDS
                )
                return
            for round_ in range(_RELEASE_ROUNDS):
                count = max(self._lanes, len(holders)) if holders else 0
                calls = [
                    self._executor.submit(release, campaign, 0.05 * 4**round_) for _ in range(count)
                ]
                done, late = wait(calls, _RELEASE_SECONDS)
                holders = set() if late else holders - {call.result() for call in done}

    def _capacity(self) -> int:
        if self._workers > 1:
            return self._workers
        if self.client is None:
            return getattr(self._executor, "_max_workers", None) or usable_cores()
        try:
            return max(sum(self.client.nthreads().values()), 1)
        except Exception:  # the lanes will report a scheduler that is gone
            return 1


class _ExecutorLane(RemoteLane):
    def __init__(self, executor: Executor, charter: Charter) -> None:
        super().__init__(charter)
        self._executor = executor
        self._future: Future[Reply] | None = None

    def abort(self) -> None:
        if future := self._future:
            future.cancel()

    def _exchange(self, request: Request) -> Reply:
        try:
            self._future = self._executor.submit(perform, request)
            return self._future.result()
        except OpinfError:
            raise
        except Exception as error:
            if isinstance(error.__cause__, OpinfError):  # Dask wraps a failure to pickle
                raise error.__cause__ from None
            remedy = "check its workers' logs, and run again"
            if isinstance(error, BrokenExecutor | CancelledError):
                remedy = "run again with a new one, or use workers=N, which replaces dead workers"
            raise SimulatorError(
                f"the executor failed ({type(error).__name__}: {error}); {remedy}"
            ) from error
        finally:
            self._future = None
