import pytest

from tests.servers import WebServer


@pytest.fixture
def server():
    with WebServer() as running:
        yield running
