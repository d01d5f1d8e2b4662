import pytest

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
    assert settings == {"k": 4, "cell": {"cu_outage": 0.3, "d2d_outage": 0.2}}
