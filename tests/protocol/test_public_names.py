"""A name listed here has been promised to users. Add to the lists; never take away."""

import d2dcell
import d2dcell_client
import d2dcell_protocol

PROMISED = {
    d2dcell: "AlgorithmError Allocation Channel Decision Drop Problem SlotResult "
    "algorithms register simulate solve plot",
    d2dcell_client: "AsyncClient Client Drx Fleet Refused Scenario StationError Statistics "
    "Unreachable",
    d2dcell_protocol: "AlgorithmInfo Allocation Assignment BareProblem CellConfig CellInfo "
    "Feedback FieldError Health Ignored Layout Lognormal Measurements NoInterference Outcomes "
    "PairInfo PairPosition ProblemDetails Quantiser Receipt Refinement Samples Slot SlotPage "
    "Snapshot Solution Subchannel Summary Unassigned from_db to_db Placement CellProblem "
    "CompactSlot FeedbackColumns RefinementColumns",
}


def test_the_packages_export_exactly_what_is_promised():
    for package, names in PROMISED.items():
        assert sorted(package.__all__) == sorted(names.split())
        assert all(callable(getattr(package, name)) for name in package.__all__)
