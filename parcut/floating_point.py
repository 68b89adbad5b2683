"""NumPy's warnings of overflow and of undefined values, which parcut reports in its own words."""

import threading
from typing import Any

import numpy as np


class _Unwarned(threading.local):
    """``np.errstate(all="ignore")``, but nearly free inside another of its kind.

    NumPy's own takes microseconds, and a step on a small mesh enters dozens.
    """

    _depth = 0

    def __enter__(self) -> None:
        if not self._depth:
            self._outermost: Any = np.errstate(all="ignore")
            self._outermost.__enter__()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._outermost.__exit__(None, None, None)


unwarned = _Unwarned()
