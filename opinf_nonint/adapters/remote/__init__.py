"""A simulator in another process, over ZeroMQ."""

from .client import connect
from .keys import keygen
from .launcher import launch
from .server import serve

__all__ = ["connect", "keygen", "launch", "serve"]
