import numpy as np
import pytest

from d2dcell_channel.geometry import Geometry
from d2dcell_channel.motion.settings import Motion
from d2dcell_client import Scenario
from d2dcell_client.settings import read_settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bits": 3}, "thresholds_db: Table I covers"),
        ({"bits": "many"}, "bits: give a number from 1 to 8, or inf"),
        ({"geometry": {"radius": 1}}, "geometry.radius: unknown field"),
        ({"cell": {"d2d_outage": 2}}, "cell.d2d_outage"),
        ({"cell": {"feedback_bits": 4}, "bits": 2}, "are one setting"),
    ],
)
def test_a_wrong_scenario_names_its_setting(settings, message):
    with pytest.raises(ValueError, match=message):
        Scenario.of(settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"max_pairs_per_subchannel": 5, "feedback_bits": None, "d2d_outage": 0.2},
        {"cell": {"k": 5, "feedback_bits": "inf", "d2d_outage": 0.2}},
        {"cell.max_pairs_per_subchannel": 5, "bits": "inf", "cell.d2d_outage": 0.2},
    ],
)
def test_every_spelling_of_a_setting_is_taken(settings):
    assert Scenario.of(settings) == Scenario(k=5, bits="inf", cell={"d2d_outage": 0.2})


def test_a_flag_overrides_a_files_other_spelling_and_leaves_the_rest_of_its_table(tmp_path):
    (tmp_path / "s.toml").write_text("max_pairs_per_subchannel = 2\n[cell]\ncu_outage = 0.3")
    settings = read_settings(tmp_path / "s.toml", k=4, d2d_outage=0.2)
    assert Scenario.of(settings) == Scenario(k=4, cell={"cu_outage": 0.3, "d2d_outage": 0.2})


@pytest.mark.parametrize(
    "text",
    [
        "k = ",
        "k = 0",
        "k = 2\nmax_pairs_per_subchannel = 3",
        "[cell]\ncu_outage = 7",
        "[geometry]\nd2d_model = 'uma'",
        '"\\u001b[2J" = 1',
        '[motion]\n"\\u001b]0;x\\u0007" = 1',
        '[cell]\n"\\u009b2J" = 1',
        '[geometry]\nd2d_model = "\\u001b[2J:x"',
    ],
)
def test_an_error_in_a_file_names_it_and_holds_no_escape_code(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=r"s\.toml") as caught:
        Scenario.of(read_settings(tmp_path / "s.toml", seed=1))
    assert str(caught.value).isprintable()


@pytest.mark.parametrize("flags", [{"k": 0}, {"bits": 3}, {"geometry.radius_m": -1}])
def test_a_wrong_flag_is_not_blamed_on_the_file(tmp_path, flags):
    (tmp_path / "s.toml").write_text("k = 2\n[geometry]\nradius_m = 100")
    with pytest.raises(ValueError, match=r"^(k|cell|geometry)"):
        Scenario.of(read_settings(tmp_path / "s.toml", **flags))


def test_any_key_changes_a_ready_scenario_and_leaves_the_rest():
    urban = Scenario.of({"scenario": "urban", "motion.speed_kmh": 30})
    assert (urban.motion.speed_kmh, urban.geometry.station_model) == (30, "uma")
    assert urban.cell["cu_power_dbm"] == 23
    assert Scenario.of(urban.model_dump(exclude_none=True)) == urban


def test_every_key_has_a_description():
    for table in Scenario, Geometry, Motion:
        assert all(field.description for field in table.model_fields.values())


COLUMNS = {"dbm": np.array([-110.0, -111.0])}


@pytest.mark.parametrize(
    "settings",
    [
        {"interference": COLUMNS},
        {"interference": {"dbm": [-110.0, -111.0]}},
        {"interference.file": COLUMNS},
        {"interference": {"file": COLUMNS}},
    ],
)
def test_a_dict_of_columns_is_one_value_under_every_spelling(settings):
    scenario = Scenario.of(read_settings(None, **settings))
    assert scenario.interference.file.headings == ("dbm",)
    assert (list(scenario.digests_in_memory()), scenario.files()) == (["interference"], {})
