import os

import pytest

os.environ["HF_HUB_OFFLINE"] = "1"


@pytest.fixture(autouse=True, scope="session")
def _own_home(tmp_path_factory):
    """No test reads the user's maps or key, or leaves anything in the user's data folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOKENMARK_HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("TOKENMARK_KEY", raising=False)
        yield
