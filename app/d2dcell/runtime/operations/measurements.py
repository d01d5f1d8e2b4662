"""Taking in the gains that the base station measures, whole or not at all."""

from itertools import chain

import numpy as np

from d2dcell.store.cell import CellState, blank_gains
from d2dcell_protocol import Measurements, Placement, Receipt
from d2dcell_protocol.errors import escape

from .columns import check_length, first_of_wrong_length
from .configuration import check_pair_limit, receipt, with_cus_placed


def take_measurements(
    cell: CellState, measured: Measurements, now_s: float, at: str = ""
) -> tuple[CellState, Receipt]:
    """`at` is the JSON pointer of the measurements within the request."""
    subchannels = cell.config.subchannels
    check_length(measured.cu_gain_db, subchannels, f"{at}/cu_gain_db")
    for cu, row in enumerate(measured.cu_gain_db or []):
        if isinstance(row, list):
            check_length(row, subchannels, f"{at}/cu_gain_db/{cu}")
    pairs, gains_db = tuple(measured.d2d_gain_db), list(measured.d2d_gain_db.values())
    if (index := first_of_wrong_length(gains_db, subchannels)) is not None:
        check_length(gains_db[index], subchannels, f"{at}/d2d_gain_db/{escape(pairs[index])}")
    check_pair_limit(cell, pairs)

    values = np.fromiter(chain.from_iterable(gains_db), float, len(pairs) * subchannels)
    cu_gain_db = measured.cu_gain_db or cell.cu_gain_db
    if cu_gain_db != cell.cu_gain_db or values.tobytes() != cell.gains_db(pairs).tobytes():
        gains = cell.gains.with_rows(pairs, values.view(blank_gains(subchannels).dtype))
        cell = cell.revised(cu_gain_db=cu_gain_db, gains=gains)
        if measured.cu_gain_db:
            cell = with_cus_placed(cell, now_s)

    taken = receipt(cell, len(pairs) + (measured.cu_gain_db is not None))
    if cell.config.place_cus:
        placement = Placement(cus=cell.placement, id=cell.placement_id)
        taken = taken.model_copy(update={"placement": placement})
    return cell, taken
