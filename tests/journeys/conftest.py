import pytest

from tests.journeys.deployment import Deployment


@pytest.fixture
def broker(request, backend):
    """Redis goes with PostgreSQL, unless the test names another fixture."""
    return request.getfixturevalue(getattr(request, "param", "redis")) if backend == "postgresql" else None


@pytest.fixture
def deployment(request, broker, installation, tmp_path):
    """A running installation without a market. This process has the same database open."""
    running = Deployment(tmp_path, broker, getattr(request.module, "PROCESSES_OF_EACH_KIND", 2))
    try:
        running.start()
        yield running
    finally:
        running.stop()
        print(running.log_path.read_text()[-20_000:])  # shown if the test failed
