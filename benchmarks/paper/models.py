"""Ask ``learn`` for one of the paper's models, and keep its refusal if it gives none."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any, Literal

import opinf_nonint as oi

_HORIZON = 200  # the basis is given and the figures measure the errors, so short runs will do


@dataclass(frozen=True)
class Recipe:
    """The arguments of ``learn`` that the experiments vary."""

    method: Literal["stagewise", "batch"]
    lag: int
    starts: Literal["designed", "chained"] = "designed"
    bursts: int | None = None
    burst_length: int | None = None

    def __str__(self) -> str:
        size = f" {self.bursts} × {self.burst_length:,}" if self.bursts else ""
        return f"{self.method}, {self.starts}{size}" if self.lag else "no memory"


MARKOVIAN = Recipe("stagewise", 0)


@dataclass(frozen=True)
class Refusal:
    """``learn`` found that the data determine no model."""

    cause: str

    def __str__(self) -> str:
        return f"refused: {self.cause}"


Learned = oi.ReducedModel | Refusal


def try_learn(simulator: oi.Simulator, recipe: Recipe, **options: Any) -> Learned:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oi.AccuracyWarning)
        try:
            return oi.learn(simulator, horizon=_HORIZON, **asdict(recipe), **options)
        except oi.LearningError as error:
            for cause in ("round-off", "rank-deficient"):
                if cause in str(error):
                    return Refusal(cause)
            raise


def required(model: Learned) -> oi.ReducedModel:
    """For a figure that cannot do without ``model``."""
    if isinstance(model, Refusal):
        raise oi.LearningError(f"a model from designed starts was {model}")
    return model


def truncated(model: oi.ReducedModel, lag: int) -> oi.ReducedModel:
    """What stagewise inference gives at a shorter lag: later stages leave earlier ones be.

    Only for a solver without parameters that stays at rest, whose memory has no constant.
    """
    return oi.ReducedModel.from_operators(
        **model.markovian_operators(),
        memory=model.memory_operators(lag) if lag else None,
        basis=model.basis,
        dt=model.info.dt,
    )
