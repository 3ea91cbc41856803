"""Reference simulators: the three PDEs of Uy and Peherstorfer (2021), and viscous Burgers."""

from typing import TYPE_CHECKING

from .._lazy import lazy_exports

if TYPE_CHECKING:
    from ._burgers import burgers
    from ._chafee_infante import chafee_infante
    from ._convection_diffusion import convection_diffusion
    from ._diffusion_reaction import diffusion_reaction

__all__ = ["burgers", "chafee_infante", "convection_diffusion", "diffusion_reaction"]

__getattr__ = lazy_exports(__name__, {name: f"._{name}" for name in __all__})
