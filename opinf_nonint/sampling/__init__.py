"""From a simulator to runs: signals, bursts, the run store and workers."""

from typing import TYPE_CHECKING

from .._lazy import lazy_exports

if TYPE_CHECKING:
    from .burst import Burst, Run
    from .campaign import Campaign
    from .frame import Frame
    from .progress import ProgressEvent
    from .sizing import estimate_store_bytes

__all__ = ["Burst", "Campaign", "Frame", "ProgressEvent", "Run", "estimate_store_bytes"]

__getattr__ = lazy_exports(
    __name__,
    {
        "Burst": ".burst",
        "Run": ".burst",
        "Campaign": ".campaign",
        "Frame": ".frame",
        "ProgressEvent": ".progress",
        "estimate_store_bytes": ".sizing",
    },
)
