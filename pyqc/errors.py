"""What pyqc raises and warns with."""

import warnings
from typing import Any


class Error(Exception):
    """The base of every error that pyqc raises on purpose."""


class InputError(Error, ValueError):
    """The input cannot be run as given. The message is one sentence that names the cause."""


class ResourceError(Error):
    """The job needs more memory or time than is allowed."""


class NotConverged(Error):
    """An iteration ended short of its tolerance. `state` is where it stood."""

    def __init__(self, message: str, state: Any = None) -> None:
        super().__init__(message)
        self.state = state


class PyqcWarning(UserWarning):
    """The run goes on, but its result needs a second look."""


def warn(message: str) -> None:
    warnings.warn(message, PyqcWarning, stacklevel=3)
