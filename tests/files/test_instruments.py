"""Samples as instruments, loggers and scripts write them."""

import io
import re
import shlex

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from d2dcell_io import FileError, read_samples

LEVELS = [-98.5, -97.25, -99, -96.5, -98, -100.5]


def rows(form):
    return "".join(
        form.format(i=i, v=v, comma=str(v).replace(".", ","), hz=2400000000 + i, mw=10 ** (v / 10))
        + "\n"
        for i, v in enumerate(LEVELS)
    )


SETTINGS = (
    "Type;XYZ;\nCenter Freq;2400000000;Hz\nSpan;5000;Hz\nRef Level;-20;dBm\nRf Att;0;dB\n"
    "RBW;3000;Hz\nVBW;3000;Hz\nSWT;0,01;s\nSweep Count;0;\ny-Unit;dBm;\nPreamp;OFF;\nValues;6;\n"
)
READ = {
    "more settings than rows": SETTINGS + rows("{hz};{comma};"),
    "an unused trace below": SETTINGS + rows("{hz};{comma}") + "Trace 2:;;\nTrace Mode;BLANK;\n",
    "between keywords": "! DATA UNIT dBm\nBEGIN\n" + rows("{hz},{v}") + "END\n",
    "a model number": "A.14,N90\n526 B25,01\nSegment,0\nPoints,6\nDATA\n" + rows("{hz},{v}"),
    "the level first": "[Trace]\nTrace 1,,dBm,-1,-1\nNumberPoints,6\n" + rows("{v},{hz}"),
    "units beside the values": "Frequency,,Amplitude,\n" + rows("{hz},Hz,{v},dBm"),
    "a row of units": "Frequency,Level\nHz,dBm\n" + rows("{hz},{v}"),
    "a row of linear units": "time noise\n(s) (mW)\n" + rows("{i} {mw}"),
    "a unit in the heading": "t,noise_mw\n" + rows("{i},{mw}"),
    "a ruler": "Time   Noise level\n-----  -----------\n" + rows("{i}   {v}"),
    "markdown": "| t | noise |\n|---|---|\n" + rows("| {i} | {v} |"),
    "spaces in headings": "# Rx# X(m) Total Power (dBm) Phase (Deg.)\n" + rows("{i} -50 {v} -170"),
    "a boot log": "I (312) boot: v4.4\ntype,noise_floor,data\n" + rows("CSI,{v},[1 2 -3 4 5]"),
    "a number among the headings": "rssi 2\n" + rows("{v} 7"),
    "timestamps and no header": rows("2030-01-01 10:00:0{i},{v}"),
    "one row": ",".join(map(str, LEVELS)),
    "a summary": "t,noise\n" + rows("{i},{v}") + "Average,-98\n",
    "rows commented out": "t,noise\n# 9,-20\n" + rows("{i},{v}") + "#7,-30\n% 8,-30\n",
    "a repeated header": "t,noise\n" + rows("{i},{v}").replace("3,", "t,noise\n3,"),
    "other quantities beside it": "rssi,snr,tx_power,longitude\n" + rows("{v},3,-4,-118.2"),
    "an exact name beside a likely one": "noise_floor,interference\n" + rows("-110,{v}"),
    "no number in the first row": "id;rssi\na;#N/A\n" + rows("n{i};{v}"),
}


@pytest.mark.parametrize("shape", READ)
def test_the_table_is_found_from_its_data(write, shape):
    assert read_samples(write(READ[shape])) == pytest.approx(LEVELS)


@pytest.mark.parametrize(
    ("content", "message", "column"),
    [
        ("t,Max (dBm),Avg (dBm)\n" + rows("{i},-50,{v}"), "could both be", "avg"),
        ("rssi,nf\n" + rows("-60,{v}"), "'rssi' and 'nf' could both be", "2"),
        ("t,RSRP (dBm),Level\n" + rows("{i},-70,{v}"), "2 'RSRP .dBm.', 3 'Level'", "Level"),
        ("time,11,12\n" + rows("{i},-50,{v}"), "no column is named", "12"),
        ("0,1,2\n" + rows("-50,{v},-60"), "no column is named", "1"),
        (rows("3,n{i},{v},-50"), "start with 1 '3', 2 'n0', 3 '-98.5', 4 '-50'", "3"),
        ("a,-98.5,-97.25,-99\nb,-96.5,-98,-100.5", "start with 1 'a'", "2-4"),
    ],
)
def test_a_doubtful_column_is_listed_and_can_then_be_chosen(write, content, message, column):
    with pytest.raises(FileError, match=message):
        read_samples(write(content))
    assert read_samples(write(content), column).tolist() == LEVELS


def test_commas_that_may_be_decimal_are_asked_about(write):
    content = "Noise, lab 3\n-98,5\n-97,5\n"
    with pytest.raises(FileError, match=r"line 1: .* if the commas are decimal, put # before"):
        read_samples(write(content))
    assert read_samples(write("#" + content)).tolist() == [-98.5, -97.5]


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (SETTINGS.replace("Unit;dBm", "Unit;dBµV") + rows("{hz};{v};"), None, "is in dBμV"),
        (SETTINGS + rows("{hz};{v};") + "Values;6;\n" + rows("{hz};{v};"), None, "one table"),
        ("f,PSD [dBm/Hz]\n" + rows("{hz},{v}"), None, "in dBm/Hz; give a subchannel's width"),
        ("a (dBm),b (dBW)\n" + rows("{v},{v}"), "1-", "several units"),
        ("t,rssi\n0,-98,5\n1,-97,5\n", None, "line 2: 3 fields under 2 headings"),
        ("t,noise\n0\n" + rows("{i},{v}"), None, "line 2: 1 field under 2 headings"),
        *((rows("{i},{v}"), column, "it has no column") for column in ("0", "3", "2-1", "x")),
        ("0\n0\n", None, "every sample is 0"),
        ("98\n97\n", None, "no sample in column 1 is below 0 dBm"),
        ("1e-12\n-200\n2e-12\n", None, "are linear"),
    ],
)
def test_what_would_be_misread_is_refused(write, content, column, message):
    with pytest.raises(FileError, match=message):
        read_samples(write(content), column)


@pytest.mark.parametrize(
    ("unit", "value"),
    [("dBm", -90), ("dBW", -120), ("mW", 1e-9), ("W", 1e-12), ("W/Hz", 1e-15), ("dBm/Hz", -120)],
)
def test_a_declared_unit_is_converted(write, caplog, unit, value):
    samples = read_samples(write(f"{value}\n{value}"), unit=unit, bandwidth_hz=1000)
    assert samples == pytest.approx([-90, -90])
    assert ("bandwidth_hz has no effect" in caplog.text) == ("Hz" not in unit)


def test_decibels_are_not_taken_for_a_linear_unit(write):
    with pytest.raises(FileError, match=r"line 1: -98.5 is negative.*--interference-unit dBm"):
        read_samples(write(rows("{v}")), unit="mW")


def advised(message, word):
    return shlex.split(re.search(rf"--interference-{word} [^;]+", message)[0])[1].split(",")


@pytest.mark.parametrize("times", [1, 20])
@pytest.mark.parametrize(
    "code", [127, 255, 0, -1, 99, -128, -200, -999.9, 2147483647, 9.91e37, "-inf", "no data"]
)
def test_a_missing_value_code_is_refused_until_the_advice_is_followed(write, caplog, code, times):
    path = write("t,noise\n" + rows("{i},{v}") + f"9,{code}\n" * times)
    with pytest.raises(FileError, match="line 8") as caught:
        read_samples(path)
    assert read_samples(path, missing=advised(str(caught.value), "missing")).tolist() == LEVELS
    assert f"skipped {times} missing sample" in caplog.text


def test_advice_names_every_code_and_keeps_those_declared(write):
    path = write(rows("{v}") + "255\n-200\n0\n")
    with pytest.raises(FileError) as caught:
        read_samples(path, missing=[0])
    assert advised(str(caught.value), "missing") == ["0", "-200", "255"]
    real = advised(str(caught.value), "real")
    assert read_samples(path, missing=[0], real=real).tolist() == [*LEVELS, 255, -200]


@pytest.mark.parametrize("code", [0, -1, 127])
def test_a_missing_value_code_among_linear_samples_is_refused(write, code):
    path = write(rows("{mw}") + str(code))
    with pytest.raises(FileError, match=f"line 7: {code} stands far"):
        read_samples(path, unit="mW")
    assert read_samples(path, unit="mW", missing=[code]) == pytest.approx(LEVELS)


@pytest.mark.parametrize("more", [[-20], [-40] * 9, [-125], [-163.7], [-12, -5, 0], [-115, -128]])
def test_bursts_and_fades_stay(write, more):
    samples = LEVELS + more
    assert read_samples(write("\n".join(map(str, samples)))).tolist() == samples


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


MATRIX = np.reshape(LEVELS, (3, 2))
WORKSPACE = {"t": np.arange(6), "noise": LEVELS, "fs": 1e6, "note": "roof", "iq": [1j, 2j]}


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (saved(np.save, np.float32(LEVELS)), None),
        (saved(np.save, np.asfortranarray(MATRIX)), "1-"),
        (saved(np.save, np.c_[range(6), LEVELS]), "2"),
        (saved(np.savez_compressed, **WORKSPACE), None),
        (saved(scipy.io.savemat, WORKSPACE), None),
        (saved(scipy.io.savemat, {"p_mw": 10 ** (np.array(LEVELS) / 10)}), None),
        (saved(scipy.io.savemat, WORKSPACE | {"rssi": MATRIX}, do_compression=True), "rssi:1-2"),
    ],
    ids=range(7),
)
def test_samples_come_from_matlab_and_numpy(write, content, column):
    assert read_samples(write(content), column) == pytest.approx(LEVELS)


def test_a_mat_file_may_be_text(write):
    assert read_samples(write("# name: x\n" + rows(" {v:.7e}"), "x.mat")).tolist() == LEVELS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, MATRIX), "3 rows and 2 columns; pass --interference-column '1-'"),
        (saved(np.savez, a=LEVELS, b=LEVELS), "the variables are 'a', 'b'"),
        (saved(np.savez, a=1.0), "no vector or matrix"),
        (saved(np.save, [*LEVELS, 127]), "value 7 of 'array', 127, stands far"),
        (saved(np.save, np.array([None])), "never a pickle"),
        (saved(np.save, LEVELS)[:-8], "it is damaged"),
    ],
    ids=range(6),
)
def test_doubtful_arrays_are_refused(write, content, message):
    with pytest.raises(FileError, match=message):
        read_samples(write(content))


PIECES = ["-98", "127", "0", "1e-9", "1e999", "-inf", "n/a", "rssi", "dBm", "(", "#", "END", "\x1b"]


@given(
    st.lists(st.sampled_from([*PIECES, *',; \t"\n\n\n']), max_size=14).map("".join),
    st.sampled_from([None, "1", "2-", "rssi"]),
    st.sampled_from([None, "mW"]),
)
def test_any_text_gives_finite_samples_or_a_printable_error(tmp_path_factory, text, column, unit):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_text(text)
    try:
        output = str(read_samples(path, column, unit=unit).tolist())
    except FileError as error:
        output = str(error)
    assert output.isprintable()
    assert output.startswith(str(path)) or not re.search(r"nan|inf|\[\]", output)


@pytest.mark.parametrize("encoding", ["cp1252", "gbk", "cp932"])
def test_microvolts_are_refused_in_any_code_page(write, encoding):
    unit = "dBµV" if encoding == "cp1252" else "dB\N{GREEK SMALL LETTER MU}V"
    with pytest.raises(FileError, match="convert it to dBm"):
        read_samples(write((f"y-Unit;{unit};\n" + rows("{hz};{v};")).encode(encoding)))


@pytest.mark.parametrize("nan", ["-nan", "-nan(ind)", "-1.#IND"])
def test_a_nan_is_missing_however_c_prints_it(write, nan):
    assert read_samples(write(rows("{hz}, {v}") + f"2500000000, {nan}")).tolist() == LEVELS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,noise\n1,-985\n2,-972\n", "line 2: -985 and all the others give levels below -300 dB"),
        ("t,noise\n1,-98dBm\n2,-97dBm\n", "line 2: sample '-98dBm' is not a number"),
        ("t;noise\n1;98\n2;97\n", "no sample in column 2 .'noise'. is below 0 dBm"),
        ("XStop,2400000001,Hz\n-98,2400000000\n-97,2400000001\n", "FIRST-LAST$"),
        (rows("{v}") + "\n".join(map(str, range(2000, 2009))), "check the column and its unit"),
        (saved(np.save, [1j, 2j]), r"Save the powers, abs\(array\) \*\* 2"),
    ],
    ids=range(6),
)
def test_a_refusal_names_the_real_cause(write, content, message):
    with pytest.raises(FileError, match=message):
        read_samples(write(content))


def test_a_declared_unit_that_the_heading_contradicts_gets_a_warning(write, caplog):
    assert read_samples(write("Power (mW)\n1e-12\n1e-12"), unit="W") == pytest.approx([-90, -90])
    assert "says mW, but is read as W" in caplog.text


def test_samples_as_low_as_a_density_get_a_warning(write, caplog):
    read_samples(write(rows("{v}")))
    assert "per Hz" not in caplog.text
    read_samples(write("-168\n-167\n"))
    assert "if they are per Hz" in caplog.text


@pytest.mark.parametrize("column", [None, "run.noise"])
def test_samples_may_be_a_field_of_a_matlab_struct(write, column):
    content = saved(scipy.io.savemat, {"run": WORKSPACE | {"empty": []}}, do_compression=True)
    assert read_samples(write(content), column).tolist() == LEVELS
