"""The driver's side of a lane whose instance lives in a worker."""

import itertools
import uuid
from dataclasses import replace
from typing import TypeVar

from ..execution import Task, Tick
from ..frame import Frame
from .lanes import Factory, Lane
from .parcels import Parcel
from .site import Address, Reply, Request, address

T = TypeVar("T")


class Charter:
    """What the remote lanes of one campaign share."""

    def __init__(self, factory: Factory) -> None:
        self.campaign = uuid.uuid4().hex
        self.factory = Parcel(factory)
        self.numbers = itertools.count()
        self.workers: set[Address] = set()  # those that may hold an instance


class RemoteLane(Lane):
    def __init__(self, charter: Charter) -> None:
        self._charter = charter

    def call(self, task: Task[T], frame: Frame | None, tick: Tick) -> T:
        charter = self._charter
        digest = None if frame is None else frame.digest
        request = Request(charter.campaign, address(), next(charter.numbers), Parcel(task), digest)
        reply = self._exchange(request)
        if reply.needs_supplies:
            reply = self._exchange(replace(request, factory=charter.factory, frame=frame))
        charter.workers.add(reply.worker)
        if reply.error is not None:
            raise reply.error
        return reply.value

    def _exchange(self, request: Request) -> Reply:
        raise NotImplementedError
