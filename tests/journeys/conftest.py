import pytest

from tests.journeys.deployment import Deployment


@pytest.fixture
def deployment(request, backend, installation, tmp_path):
    """A running installation without a market. This process has the same database open."""
    redis = request.getfixturevalue("redis") if backend == "postgresql" else None
    running = Deployment(tmp_path, redis, getattr(request.module, "PROCESSES_OF_EACH_KIND", 2))
    try:
        running.start()
        yield running
    finally:
        running.stop()
        print(running.log_path.read_text()[-20_000:])  # shown if the test failed
