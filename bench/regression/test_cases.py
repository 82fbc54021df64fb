import pytest

from bench.regression.cases import CASES
from bench.regression.memory import with_peak_memory


@pytest.mark.parametrize("name", CASES)
def test_case(benchmark, name):
    run, check = CASES[name]()
    result, benchmark.extra_info["peak_megabytes"] = with_peak_memory(run)
    check(result)
    results = []
    benchmark.pedantic(lambda: results.append(run()), rounds=5)
    for result in results:
        check(result)
