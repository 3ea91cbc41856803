"""Tell a solver's author what is wrong with their adapter, before any long run."""

from .checks import QUICK_CHECK_STEPS, check, quick_check
from .findings import CheckResult, Finding

__all__ = ["QUICK_CHECK_STEPS", "CheckResult", "Finding", "check", "quick_check"]
