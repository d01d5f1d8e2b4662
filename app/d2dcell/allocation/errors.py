"""What can go wrong when an algorithm runs."""


class UnsupportedProblemError(ValueError):
    """A built-in algorithm does not take this problem: it is too large, or lacks an input."""


class InfeasibleError(ValueError):
    """An answer failed the checker."""


class AlgorithmError(RuntimeError):
    """An algorithm raised an exception, or its answer failed the checker."""

    @classmethod
    def raised(cls, name: str, error: BaseException) -> "AlgorithmError":
        return cls(f"algorithm {name!r} raised {type(error).__name__}: {error}")
