"""What a test needs from the machine, and how it waits."""

import os
import shutil
import time

import pytest


def need(present, what):
    """Skip visibly without it. CI has everything, so there its absence is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def tool(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    need(path, name)
    return path


def wait_for(condition, what, timeout=120, pause=0.02):
    """The condition's first true value. ``what`` is called to explain a time-out."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain: {what()}"
        time.sleep(pause)
    return value
