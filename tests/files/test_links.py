"""Tables of link gains as testbeds and simulators write them."""

import re

import numpy as np
import pytest

from d2dcell_channel.recorded.links import read_links
from d2dcell_channel.recorded.settings import Measured
from d2dcell_io import FileError

PLAIN = "tx,rx,gain\n"


@pytest.fixture
def gains(write):
    def gains(content, link=("a", "b"), channel=0, **keys):
        trace = read_links(Measured(file=write(content), **keys))
        series = trace.series(*map(trace.nodes.index, link), np.array([channel]))
        return pytest.approx(series.of(0).tolist(), abs=0, rel=1e-6)

    return gains


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("tx,rx,Path loss (dB)\na,b,70", {}),
        ("Time(sec)\tsrc\tdst\tpathLoss(dB)\n0.1\ta\tb\t-70", {}),
        ("tx,rx,path_loss,gain_db\na,b,1,-70", {}),
        ("tx,rx,Gain (linear)\na,b,1e-7", {}),
        ("tx,rx,rx_power_mw\na,b,1e-6", {"tx_power_dbm": 10}),
        ("# Sender  Receiver  Rx Power (dBm)\na b -47", {"tx_power_dbm": 23}),
        (PLAIN + "a,b,70", {"unit": "Path loss", "tx_power_dbm": 23}),
        (PLAIN + "a,b,1e-10", {"unit": "W"}),
        (PLAIN + "a,a,0\na,b,-70\n# a,b,-20\n,b,-30\na,,-30", {}),
        ("5.5,a,b,-70", {"source_column": 2, "destination_column": 3, "column": 4}),
        ("rx,tx,x\na,b,-70\nb,a,-80", {"source_column": 1, "destination_column": 2, "column": "x"}),
    ],
)
def test_a_gain_is_read_however_it_is_given(gains, content, keys):
    assert gains(content, **keys) == [1e-7]


@pytest.mark.parametrize(
    ("content", "keys", "message", "fix"),
    [
        (PLAIN + "a,b,70\nb,a,80", {}, "--gains-unit path_loss", {"unit": "path_loss"}),
        (PLAIN + "a,b,1e-7\nb,a,0", {}, "--gains-unit linear", {"unit": "linear"}),
        (PLAIN + "a,b,1e-7", {"unit": "path_loss"}, "--gains-unit linear", {"unit": "linear"}),
        (PLAIN + "a,b,-70", {"unit": "linear"}, "--gains-unit dB", {"unit": "dB"}),
        (PLAIN + "a,b,-70", {"unit": "path_loss"}, "--gains-unit dB", {"unit": "dB"}),
        (PLAIN + "a,b,-40\nb,a,2.5", {}, "measured.tx_power_dbm=", {"tx_power_dbm": 30}),
        (PLAIN + "a,b,-70\na,b,127", {}, "line 3: .*-missing 127$", {"missing": 127}),
        (PLAIN + "a,b,-70\na,b,0", {}, "line 3: .*--gains-missing 0;", {"missing": 0}),
        (PLAIN + "a,b,-70\na,c,-200", {}, "--gains-real -200", {"real": [-200]}),
        (PLAIN + "a,b,-70\na,b,lost", {}, "--gains-missing lost", {"missing": "lost"}),
        ("tx,rx,loss\na,b,70\na,b,255", {}, "--gains-missing 255", {"missing": ["255"]}),
        ("tx,rx,gain,rssi\na,b,-70,-60", {}, "could both be.*--gains-column", {"column": "gain"}),
        ("id,rx,gain\na,b,-70", {}, "1 'id'.*measured.source_column=", {"source_column": "id"}),
        ("time," + PLAIN + "noon,a,b,-70", {}, "time_column=none", {"time_column": "none"}),
    ],
)
def test_following_a_refusals_advice_gives_the_gain(gains, content, keys, message, fix):
    with pytest.raises(FileError, match=message):
        gains(content, **keys)
    assert gains(content, **keys | fix) == [1e-7]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (PLAIN + "b,a,-70\na,b,-inf", {}),
        (PLAIN + "b,a,1e-7\na,b,0", {"unit": "linear"}),
        ("tx,rx,loss\nb,a,70\na,b,inf", {}),
        ("tx,rx,rssi,pdr\nb,a,-70,1\na,b,,0", {}),
        ("tx,rx,rssi,pdr\nb,a,-70,1\na,b,0,0.0", {}),
        ("tx,rx,rssi,pdr\nb,a,-70,1\na,b,-128,0", {"missing": -128}),
    ],
)
def test_a_dead_link_carries_no_signal_and_does_not_take_its_reverse(gains, content, keys):
    assert gains(content, **keys) == [0]


def test_a_weak_link_that_delivers_nothing_keeps_its_gain(gains):
    assert gains("tx,rx,gain,pdr\nb,a,-70,1\na,b,-120,0") == [1e-12]


def test_a_gain_on_an_unknown_channel_serves_where_the_link_has_no_other(gains):
    content = "tx,rx,channel,gain\na,b,11,-70\na,b,,-80\nb,a,12,-90"
    assert [gains(content, channel=at) for at in (0, 1)] == [[1e-7], [1e-8]]
    assert [gains(content, ("b", "a"), at) for at in (0, 1)] == [[1e-7], [1e-9]]


@pytest.mark.parametrize(
    ("heading", "later", "earlier"),
    [
        ("Time (UTC)", "2030-01-02 00:00:00 UTC", "2030/1/1 9:00:00"),
        ("t [s]", "10", "9"),
        ("timestamp_ms", "10", "9"),
        ("unix time", "1900000001", "1900000000.5"),
        ("Date", "2030-01-02", "2030-01-01"),
        ("Date", "13/01/2030", "12/01/2030"),
        ("time", "1/2/2030 1:00:00 PM", "1/2/2030 12:30:00 PM"),
        ("Date,Time", "02.03.2030,09:00", "01.03.2030,10:00"),
        ("time", "1-Feb-2030", "2-Jan-2030"),
        ("time", "10:00:00", "9:59:59.5"),
        ("time", "1:00:00 PM", "11:00:00 AM"),
        ("Time", "+1.5s", "+9e+08ns"),
        ("date,time", "2030-01-02,01:00:00", "2030-01-01,23:00:00"),
        ("timestamp", "2030.01.01_10.00.01", "2030.01.01_10.00.00"),
    ],
)
def test_usual_times_put_a_newest_first_log_in_order(gains, heading, later, earlier):
    assert gains(f"{heading},{PLAIN}{later},a,b,-80\n{earlier},a,b,-70") == [1e-7, 1e-8]


@pytest.mark.parametrize(("heading", "reason"), [("when", "no column"), ("Date", "on line 2")])
def test_a_warning_says_when_the_rows_order_stands_in_for_time(gains, caplog, heading, reason):
    assert gains(f"{heading},{PLAIN}today,a,b,-80\nbefore,a,b,-70") == [1e-8, 1e-7]
    assert re.search(f"the rows' order stands in for time, .* since {reason}", caplog.text)


def test_dates_whose_order_depends_on_their_reading_are_refused(gains):
    with pytest.raises(FileError, match=r"line 2: .* with the year first"):
        gains(f"Date,{PLAIN}2/1/2030,a,b,-80\n1/2/2030,a,b,-70")


def test_escape_codes_in_a_file_never_reach_the_terminal(gains, caplog):
    gains("\x1b[2J\ntx,rx,gain \x1b\na,b,-70")
    with pytest.raises(FileError) as caught:
        gains(PLAIN + "a,b,\x1b[J")
    assert all(map(str.isprintable, [*caplog.messages, str(caught.value)]))


def test_times_of_day_that_pass_midnight_are_refused(gains):
    content = f"time,{PLAIN}23:59:59,a,b,-70\n00:00:01,a,b,-80"
    with pytest.raises(FileError, match=r"line 3: .* pass midnight.*time_column=none"):
        gains(content)
    assert gains(content, time_column="none") == [1e-7, 1e-8]


def test_linear_losses_are_not_taken_for_decibels(gains):
    with pytest.raises(FileError, match="below -300 dB; check the column and its unit"):
        gains("tx,rx,path_loss\na,b,1e7\nb,a,1e8")


def test_the_assumed_transmit_power_is_reported(gains, caplog):
    content = "tx,rx,tx_power,rssi\na,b,10,-60"
    assert gains(content, tx_power_dbm=10) == [1e-7]
    assert "-60 dBm, sent at measured.tx_power_dbm = 10;" in caplog.text
    assert "is not used" not in caplog.text
    gains(content)
    assert "is not used; if it is in dBm, pass --set measured.tx_power_dbm=10" in caplog.text
