import pytest


def assert_holds(now, then, rel=1e-9, where="result"):
    """`now` has all that `then` had, whatever keys have been added."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where} has lost {key}"
            assert_holds(now[key], value, rel, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), f"{where} has {len(now)} items, and had {len(then)}"
        for index, value in enumerate(then):
            assert_holds(now[index], value, rel, f"{where}[{index}]")
    else:
        expected = pytest.approx(then, rel=rel, abs=0) if isinstance(then, float) else then
        assert now == expected, f"{where} is {now!r}, and was {then!r}"
