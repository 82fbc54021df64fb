"""The peak memory of a call, where Linux reports it."""

import re
from pathlib import Path


def with_peak_memory(function):
    """The function's result, and the most megabytes that the process held while it ran, or None."""
    try:
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    except OSError:
        return function(), None
    result = function()
    return result, int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
