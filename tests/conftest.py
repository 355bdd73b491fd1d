import logging

import pytest


@pytest.fixture(autouse=True)
def _untouched_logger():
    """A command's own handler writes to a stream that is closed once the command ends."""
    log = logging.getLogger("detranspfe")
    handlers, level = log.handlers, log.level
    yield
    log.handlers = handlers
    log.setLevel(level)
