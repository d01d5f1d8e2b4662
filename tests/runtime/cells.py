"""Stored cells, small enough to work out by hand."""

import math
from dataclasses import replace

import pytest

from d2dcell.allocation.solver import answer_of
from d2dcell.runtime.records import slots
from d2dcell.runtime.records.allocations import Agenda
from d2dcell.runtime.records.configuration import configure
from d2dcell.runtime.records.intake import take_feedback, take_measurements
from d2dcell.store.cell import Cell
from d2dcell_protocol import (
    Feedback,
    Layout,
    Measurements,
    Outcomes,
    Refinement,
    Samples,
)

LOW, MIDDLE, HIGH = (math.log2(1 + 10 ** (db / 10)) for db in (4, 12, 20))


def cell_with(cqis, backoff=None, **config):
    """One subchannel with room in its budget for everybody."""
    cell = configure(Cell("c"), {"subchannels": 1, **config})
    gains = Measurements(cu_gain_db=[-80], d2d_gain_db={pair: [-120] for pair in cqis})
    reports = [Feedback(pair=pair, cqi=[cqi], backoff=backoff) for pair, cqi in cqis.items()]
    return take_feedback(take_measurements(cell, gains)[0], reports, 0)[0]


def allocate(cell, now_s=0):
    agenda = Agenda(cell, cell.stale_pairs(now_s))
    return agenda.allocation(answer_of(agenda.problem, "rpa"), "rpa", 0)


def grant(cell):
    return slots.grant(cell, allocate(cell), 0)


def rates(allocation):
    return {a.pair: pytest.approx(a.rate_bps_hz) for a in allocation.assignments}


def played():
    """A cell in which every part is filled in, and its last slot."""
    options = {"policy": "proportional_fair", "place_cus": True, "outer_loop": True}
    law = Samples(samples_dbm=[-120.0 - n for n in range(20)])
    config = {"subchannels": 2, "feedback_rounds": 2, "bs_interference": law, **options}
    cell = replace(configure(Cell("default"), config), layout=Layout(radius_m=100))
    gains = {"a": [-120, -120], "b": [-121, -121]}
    measured = Measurements(cu_gain_db=[[-140, -80], [-80, -140]], d2d_gain_db=gains)
    cell, receipt = take_measurements(cell, measured)
    common = {"backoff": 1, "placement_id": receipt.placement.id}
    cell, _ = take_feedback(cell, [Feedback(pair=p, cqi=[2, 3], **common) for p in gains], 0)
    for number in 1, 2, 3:
        cell, slot = slots.refine(*grant(cell), Refinement(pair="a", slot=number, cqi=3))
        told = Outcomes(slot=number, d2d_outage={"a": False, "b": True}, cu_outage=[True, False])
        cell, slot, _ = slots.record(cell, slot, told)
    return cell, slot
