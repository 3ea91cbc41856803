import pytest

from tests.support.wire_threads import Stage


@pytest.fixture
def stage():
    """Starts servers on threads of this process, and ends them after the test."""
    with Stage() as stage:
        yield stage
