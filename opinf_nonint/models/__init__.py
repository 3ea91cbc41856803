"""The reduced model: predicting, saving and exporting it."""

from typing import TYPE_CHECKING

from .._lazy import lazy_exports

if TYPE_CHECKING:
    from . import plots
    from .model import ReducedModel, load
    from .prediction import Prediction

__all__ = ["Prediction", "ReducedModel", "load", "plots"]

__getattr__ = lazy_exports(
    __name__, {"Prediction": ".prediction", "ReducedModel": ".model", "load": ".model", "plots": ""}
)
