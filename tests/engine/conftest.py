import pytest

import wm_core
from wm_core.models.builtin.corpus import speech_prompt


@pytest.fixture(scope="session")
def speech():
    return wm_core.generate("builtin-speech", speech_prompt(900), key="k", seed=1)


@pytest.fixture(scope="session")
def music():
    return wm_core.generate("builtin-music", "happy jazz with piano", key="k", seed=1)


@pytest.fixture(params=["speech", "music"])
def take(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def minute():
    """Unmarked speech."""
    return wm_core.generate("builtin-speech", speech_prompt(901, 66)).draft
