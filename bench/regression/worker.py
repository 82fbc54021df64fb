"""Reads the name of a case from each line, runs it once, checks it, and prints its seconds and megabytes."""

import json
import sys
import time
from functools import cache

from bench.regression.cases import CASES
from bench.regression.memory import with_peak_memory


@cache
def prepared(name):
    return CASES[name]()


def measure(name):
    run, check = prepared(name)
    start = time.perf_counter()
    result, megabytes = with_peak_memory(run)
    seconds = time.perf_counter() - start
    check(result)
    return {"seconds": seconds, "megabytes": megabytes}


if __name__ == "__main__":
    for line in sys.stdin:
        try:
            answer = measure(line.strip())
        except Exception as error:  # an older commit may lack the case's function
            answer = {"error": f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"}
        print(json.dumps(answer), flush=True)
