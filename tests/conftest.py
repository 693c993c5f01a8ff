import os
import signal
import socket
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell starts its background jobs with Ctrl-C ignored, and some tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def no_live_service(tmp_path_factory):
    """Downloads go to a loopback port of ours that never listens, and to their own cache."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("SIGHTROUTE_COPERNICUS_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("SIGHTROUTE_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public sites, instances and reference values; see docs/benchmarks.md."""
    folder = os.environ.get("SIGHTROUTE_DATA")
    if not folder:
        pytest.skip("SIGHTROUTE_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def data_only_on_request(request):
    """Hide the folder from a test that does not ask for `data`, since it would not be skipped."""
    with pytest.MonkeyPatch.context() as patch:
        if "data" not in request.fixturenames:
            patch.delenv("SIGHTROUTE_DATA", raising=False)
        yield
