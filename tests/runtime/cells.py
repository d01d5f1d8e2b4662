"""Stored cells, small enough to work out by hand."""

import math

import pytest

from d2dcell.allocation.solver import answer_of
from d2dcell.runtime.messages import pair_infos
from d2dcell.runtime.operations import slots
from d2dcell.runtime.operations.cell_plan import CellPlan
from d2dcell.runtime.operations.configuration import configure
from d2dcell.runtime.operations.feedback import take_feedback
from d2dcell.runtime.operations.measurements import take_measurements
from d2dcell.store.cell import CellState
from d2dcell.store.slot_messages import allocation_message, slot_message
from d2dcell_protocol import Feedback, Layout, Measurements, Outcomes, Refinement, Samples

LOW, MIDDLE, HIGH = (math.log2(1 + 10 ** (db / 10)) for db in (4, 12, 20))


class LiveCell:
    """The station's operations on one cell, with its history in a dict and its clock at `now_s`."""

    def __init__(self, **config):
        self.now_s, self.history = 0, {}
        self.state = configure(CellState("default"), config, 0)

    def configure(self, **changes):
        self.state = configure(self.state, changes, self.now_s)

    def measure(self, **measurements):
        self.state, receipt = take_measurements(
            self.state, Measurements(**measurements), self.now_s
        )
        return receipt

    def report(self, reports):
        self.state, receipt = take_feedback(self.state, reports, self.now_s)
        return receipt

    def join(self, cqis, **fields):
        """On one subchannel, with room in its budget for everybody."""
        self.measure(cu_gain_db=[-80], d2d_gain_db={pair: [-120] for pair in cqis})
        self.report([Feedback(pair=pair, cqi=[cqi], **fields) for pair, cqi in cqis.items()])

    def solve(self, algorithm="rpa"):
        plan = CellPlan(self.state, self.now_s)
        return plan.record(answer_of(plan.problem(), algorithm), "rpa", 0)

    def allocation(self):
        return allocation_message(self.solve())

    def grant(self, algorithm="rpa"):
        self.state, record = slots.grant_slot(
            self.state, self.solve(algorithm), self._uncounted(), self.now_s
        )
        return self._keep(record)

    def refine(self, reports):
        record = self.history[slots.slot_of(reports)]
        self.state, record = slots.take_refinements(self.state, record, reports)
        return self._keep(record)

    def outcomes(self, slot, **outcomes):
        self.state, record, _ = slots.take_outcomes(
            self.state, self.history[slot], Outcomes(slot=slot, **outcomes)
        )
        return self._keep(record)

    def latest(self):
        return self.history.get(self.state.last_slot)

    def stats(self):
        return self.state.totals.including(self._uncounted()).summary(self.state.pairs)

    def pairs(self):
        return pairs_by_name(self.state, self.now_s)

    def _uncounted(self):
        return [record for n, record in self.history.items() if n > self.state.totals.through]

    def _keep(self, record):
        self.history[record.number] = record
        return slot_message(record)


def pairs_by_name(state, now_s=0):
    return {info.pair: info for info in pair_infos(state, now_s)}


def cell_with(cqis, backoff=None, **config):
    cell = LiveCell(subchannels=1, **config)
    cell.join(cqis, backoff=backoff)
    return cell


def rates(allocation):
    return {each.pair: pytest.approx(each.rate_bps_hz) for each in allocation.assignments}


def cell_with_everything():
    """A cell in which every part is filled in, after three slots."""
    cell = LiveCell(
        subchannels=2,
        feedback_rounds=2,
        bs_interference=Samples(samples_dbm=[-120.0 - n for n in range(20)]),
        policy="proportional_fair",
        place_cus=True,
        outer_loop=True,
    )
    cell.state = cell.state.changed(layout=Layout(radius_m=100))
    gains = {"a": [-120, -120], "b": [-121, -121]}
    placement = cell.measure(cu_gain_db=[[-140, -80], [-80, -140]], d2d_gain_db=gains).placement
    common = {"cqi": [2, 3], "backoff": 1, "placement_id": placement.id}
    cell.report([Feedback(pair=pair, **common) for pair in gains])
    cell.report(Feedback(pair="b", backlog_bits=500, can_cut_power=True, **common))
    packets = {"due": 2, "dropped": 1, "delays_ms": [3], "delay_counts": [1]}
    for number in 1, 2, 3:
        cell.grant()
        cell.refine(Refinement(pair="a", slot=number, cqi=3))
        outages = {"d2d_outage": {"a": False, "b": True}, "cu_outage": [True, False]}
        cell.outcomes(number, **outages, cu_sinr_db=[-3, 10], packets=packets)
    return cell
