import os
import signal

import pytest
from hypothesis import settings

pytest_plugins = ["tests.fixtures.checkpoints", "tests.fixtures.takes", "tests.fixtures.voices"]

os.environ["HF_HUB_OFFLINE"] = "1"
signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell starts a background job with Ctrl-C ignored.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _own_home(tmp_path_factory):
    """No test reads the user's maps or key, or leaves anything in the user's data folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOKENMARK_HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("TOKENMARK_KEY", raising=False)
        yield
