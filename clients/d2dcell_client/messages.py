"""Reports as one message for each pair, as a `Drx` sends them. A fleet sends columns."""

from d2dcell_protocol import CellConfig, CellInfo, Feedback, Refinement
from d2dcell_protocol.records import Reports
from d2dcell_protocol.requests import placement_id


def feedback_messages(config: CellInfo, reports: Reports) -> list[Feedback]:
    level, backoff = ("cqi", "backoff") if config.quantiser else ("sinr_db", "backoff_db")
    pairs = reports.pairs
    backoffs = [None] * len(pairs) if reports.backoffs is None else reports.backoffs.tolist()
    placement = None if reports.placement is None else reports.placement.tolist()
    common = {"config_version": config.config_version, "placement_id": placement_id(placement)}
    return [
        Feedback.model_validate({"pair": pair, level: levels, backoff: less, **common})
        for pair, levels, less in zip(pairs, reports.levels.T.tolist(), backoffs, strict=True)
    ]


def refinement_message(config: CellConfig, pair: str, slot: int, level: float) -> Refinement:
    form = "cqi" if config.quantiser else "sinr_db"
    return Refinement.model_validate({"pair": pair, "slot": slot, form: level})
