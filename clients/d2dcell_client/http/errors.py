"""What a call to the station can raise."""

from d2dcell_protocol import ProblemDetails


class StationError(Exception):
    """A call to the station failed."""


class Unreachable(StationError):
    """No answer came."""


class Refused(StationError):
    """The station answered with a problem document."""

    def __init__(self, problem: ProblemDetails) -> None:
        super().__init__(problem)
        self.problem = problem
        self.status = problem.status

    def __str__(self) -> str:
        return f"the station answered {self.status}: {self.problem.detail}"
