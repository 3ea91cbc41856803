"""The worker's side: keep a campaign's instances and frame between its tasks."""

import multiprocessing
import os
import pickle
import socket
import threading
import time
import traceback
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...protocol import SimulatorError
from ..execution import Task, ignore_ticks
from ..frame import Frame
from .lanes import Factory, FactoryLane, single_threaded_blas
from .parcels import Parcel

Address = tuple[str, int]  # a process's host and id


def address() -> Address:
    return socket.gethostname(), os.getpid()


@dataclass(frozen=True)
class Request:
    """The factory and the frame may be large, so they come only after a worker has asked."""

    campaign: str
    driver: Address
    number: int  # makes each request unique: Dask would merge equal ones
    task: Parcel[Task[Any]]
    frame_digest: str | None
    factory: Parcel[Factory] | None = None
    frame: Frame | None = None


@dataclass(frozen=True)
class Reply:
    worker: Address
    value: Any = None
    error: Exception | None = None
    needs_supplies: bool = False


class _Site:
    """An executor may run several tasks in one process at once; each borrows its own instance."""

    def __init__(self, factory: Factory, limit_blas: bool) -> None:
        self.factory = factory
        self.frame: Frame | None = None
        self.idle: list[FactoryLane] = []
        self.limits = single_threaded_blas() if limit_blas else None


_sites: dict[str, _Site] = {}
_guard = threading.Lock()


def perform(request: Request) -> Reply:
    try:
        return _perform(request)
    except Exception as error:
        return Reply(address(), error=error if request.driver == address() else _portable(error))


def release(campaign: str, linger: float = 0.0) -> Address:
    """Close a campaign's instances here. Lingering leaves the next call to another process."""
    with _guard:
        site = _sites.pop(campaign, None)
    if site is not None:
        for lane in site.idle:
            lane.close()
        if site.limits is not None:
            site.limits.restore_original_limits()
    time.sleep(linger)
    return address()


def _perform(request: Request) -> Reply:
    with _guard:
        if request.campaign not in _sites and request.factory is not None:
            _sites[request.campaign] = _Site(request.factory.open(), request.driver != address())
            _end_with(request.driver)
        site = _sites.get(request.campaign)
        if site is None:
            return Reply(address(), needs_supplies=True)
        frame = site.frame = request.frame or site.frame
        if request.frame_digest not in (None, frame and frame.digest):
            return Reply(address(), needs_supplies=True)
        lane = site.idle.pop() if site.idle else FactoryLane(site.factory)
    try:
        return Reply(address(), lane.call(request.task.open(), frame, ignore_ticks))
    finally:
        with _guard:
            wanted = _sites.get(request.campaign) is site
            if wanted:
                site.idle.append(lane)
        if not wanted:
            lane.close()


def _portable(error: Exception) -> Exception:
    """``error`` in a form that survives pickling, with its traceback as a note."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = SimulatorError(f"a worker failed: {type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


@cache
def _end_with(driver: Address) -> None:
    """A ``ProcessPoolExecutor``'s workers would wait for ever once the driver is killed."""
    parent, forebear = multiprocessing.parent_process(), os.getppid()
    if parent is None or (socket.gethostname(), parent.pid) != driver:
        return

    def watch() -> None:
        while parent.is_alive() and os.getppid() == forebear:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
