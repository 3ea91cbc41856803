"""What the finite-difference simulators share: checks on their grid and their time step."""

from numbers import Integral


def require_count(value: int, name: str, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}")


def require_stable(dt: float, limit: float, setting: str) -> None:
    """Refuse a time step at which forward Euler would blow up."""
    if dt > limit:
        raise ValueError(
            f"forward Euler is unstable at dt={dt:g} with {setting}; "
            f"pass a dt below {0.995 * limit:.3g}"
        )
