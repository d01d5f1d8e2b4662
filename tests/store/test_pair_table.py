import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from d2dcell.store.pair_table import Block, PairTable

BLANK = np.array([(-1,)], [("value", int)])
NAMES = [f"p{n}" for n in range(40)]
SOME = st.lists(st.sampled_from(NAMES), unique=True)
CHANGES = st.lists(st.tuples(st.sampled_from(["set", "remove"]), SOME | st.permutations(NAMES)))


@given(CHANGES, SOME)
def test_a_table_behaves_as_a_dict_does_also_after_it_is_stored(changes, wanted):
    table, expected = PairTable(), {}
    for step, (change, pairs) in enumerate(changes):
        if change == "set":
            values = [100 * step + n for n in range(len(pairs))]
            table = table.with_rows(pairs, np.array(values, int).view(BLANK.dtype))
            expected |= dict(zip(pairs, values, strict=True))
        else:
            expected = {pair: value for pair, value in expected.items() if pair not in pairs}
            table = table.only(expected)
    stored = {name: block.to_bytes() for name, block in reversed(table.blocks.items())}
    loaded = PairTable.of_blocks({name: Block.from_bytes(each) for name, each in stored.items()})

    for each in table, loaded:
        assert each.pairs == expected.keys()
        for pairs in wanted, tuple(sorted(expected)), *([name] for name in NAMES):
            assert each.rows_of(pairs, BLANK)["value"].tolist() == [
                expected.get(pair, -1) for pair in pairs
            ]
