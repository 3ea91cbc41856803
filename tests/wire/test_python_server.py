"""The Python server passes the tests that every server must."""

import pytest

from tests.support.wire_suite import WireSuite
from tests.support.wire_tools import PYTHON_SERVER


class TestPythonServer(WireSuite):
    @pytest.fixture(scope="class")
    @classmethod
    def command(cls):
        return PYTHON_SERVER
