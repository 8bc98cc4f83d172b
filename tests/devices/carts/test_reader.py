import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from conf.loader import load
from devices.files.carts.reader import is_cart_export, read_cart
from hilo.calorimetry.gas import watts_from_gas
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.errors import InputError
from hilo.settings import Settings
from tests.devices.carts import exports
from tests.devices.carts.exports import (
    LAYOUTS,
    PRIVATE,
    TIMES_S,
    VCO2,
    VO2,
    clock,
    plain,
    rows,
    text,
    workbook,
)

HEADER = ["t (s)", "VO2 (mL/min)", "VCO2 (mL/min)"]
BREATHS = rows(lambda *breath: list(breath))


class Config(Settings):
    calorimetry: CalorimetrySettings = CalorimetrySettings()


@pytest.fixture
def read(tmp_path):
    def write_and_read(save, *overrides):
        save(tmp_path / "export")
        return read_cart(tmp_path / "export", load(Config, overrides).calorimetry)

    return write_and_read


def assert_is_the_test(recording):
    assert_allclose(recording.times_s, TIMES_S)
    assert_allclose(recording.vo2_ml_min, VO2)
    assert_allclose(recording.vco2_ml_min, VCO2)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_breaths_and_no_personal_detail(read, tmp_path, layout):
    recording = read(LAYOUTS[layout])
    assert_is_the_test(recording)
    assert is_cart_export(tmp_path / "export")
    assert not any(detail in recording.describe() for detail in PRIVATE)


@pytest.mark.parametrize(
    ("name", "breaths", "mean_vo2_ml_min", "last_120s_w"),
    [
        ("cosmed_legacy_en_square_wave.xlsx", 754, 2191.7, 1073.4),
        ("cosmed_omnia_de.xlsx", 10, 1529.6, 520.9),
        ("cortex_metasoft_step.xlsx", 792, 1969.4, 987.3),
        ("parvo_breath_by_breath.CSV", 1056, 2490.0, 547.1),
        ("vyaire_vyntus_nordic.txt", 7, 1730.1, 771.6),
        ("treadmill_speed_steps_tidy.csv", 669, 1633.3, 759.5),
    ],
)
def test_real_exports(data, name, breaths, mean_vo2_ml_min, last_120s_w):
    summary = read_cart(data / "lab-files" / "metabolic" / name).summary()
    found = [summary[key] for key in ("breaths", "mean_vo2_ml_min", "last_120s_w")]
    assert found == pytest.approx([breaths, mean_vo2_ml_min, last_120s_w], abs=0.051)


AMBIGUOUS = {
    "raw and smoothed": text(
        [["Surname", *HEADER, "VO2"], *rows(lambda t, o, c: ["", t, o, c, o / 2 + 620])]
    ),
    "only a near name": plain([["t (s)", "VO2 filtered", "VCO2"]]),
    "wrong unit": plain([["t (s)", "VO2 (L/min)", "VCO2 (mL/min)"]]),
    "wrong time unit": plain([["t (min)", *HEADER[1:]]], lambda t: t * 1e3),
    "unknown time column": plain([["Surname", *HEADER[1:]]]),
    "minutes taken for hours": plain([["Time", *HEADER[1:]]], lambda t: clock(t * 60)),
    "two tests": workbook([HEADER, *BREATHS], [HEADER, *BREATHS[5:]]),
    "unknown language": plain([["Muda", "Oksijeni", "Kaboni"]]),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_doubt_gives_settings_that_work(read, case):
    with pytest.raises(InputError) as refusal:
        read(AMBIGUOUS[case])
    message = str(refusal.value)
    assert not any(detail in message for detail in PRIVATE)
    remedy = message[re.search(r"calorimetry\.[\w.]+=", message).start() :]
    assert_is_the_test(read(AMBIGUOUS[case], *remedy.split(" or ")[0].split()))


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (plain([["t (s)", "VO2/kg", "VCO2/kg"]], scale=1 / 70), "not per kg"),
        (plain([["t (s)", "VO2", "VCO2"]], scale=1 / 70), "per kg"),
        (plain([["t (s)", "VO2", "VCO2"]], scale=1 / 300), "units.vo2=L/min"),
        (text([["time", "VO2", "VCO2"], *([i, 900, 800] for i in range(20))]), "units.time=min"),
        (text([HEADER, *rows(lambda t, o, c: [t, o, c / 4])]), "no person's ratio"),
        (text([HEADER, *BREATHS, *BREATHS]), "time goes back at line 62"),
        (text([HEADER, *BREATHS[:9], [40, "12O4", 900], *BREATHS[12:]]), "line 11 cannot be read"),
        (text([["t", "VO2", "VCO2"], [2, "1,234", "1,100"]], ";"), "thousands mark"),
        (text([HEADER]), "no table of breaths"),
        (lambda path: path.write_text("\n" * 1_000_001), "over 1,000,000 lines"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_refused(read, save, message):
    with pytest.raises(InputError, match=message):
        read(save)


def test_headings_can_be_given_by_name(read):
    save = plain([["Muda", "Oksijeni (L/min)", "Kaboni"]], scale=1e-3)
    names = {"time": "muda", "vo2": "Oksijeni", "vco2": "KABONI"}
    assert_is_the_test(read(save, *(f"calorimetry.columns.{k}={v}" for k, v in names.items())))


def test_an_oxygen_only_cart_needs_a_stated_ratio(read):
    save = text([["Time[s]", "VO2[mL/kg/min]", "VO2[mL/min]"], *rows(lambda t, o, _: [t, 9.0, o])])
    with pytest.raises(InputError, match=r"calorimetry\.assumed_rer=0\.85"):
        read(save)
    recording = read(save, "calorimetry.assumed_rer=0.85", "calorimetry.equation=weir")
    assert_allclose(recording.watts, watts_from_gas(VO2, 0.85 * VO2, "weir"))


@pytest.mark.parametrize(("heading", "factor"), [("watts", 1), ("EE (kcal/min)", 60 / 4184)])
def test_power_is_read_when_there_are_no_gases(read, heading, factor):
    recording = read(text([["time_s", heading], *rows(lambda t, o, _: [t, o / 3 * factor])]))
    assert_allclose(recording.watts, VO2 / 3)


@pytest.mark.parametrize(
    "time", [lambda t: clock((t - 100) % 86400), lambda t: exports.mm_ss(t + 3500)]
)
def test_clocks_that_start_again_are_unwrapped(read, time):
    times_s = read(plain([["Time", *HEADER[1:]]], time)).times_s
    assert_allclose(times_s - times_s[0], TIMES_S - TIMES_S[0])


def test_every_inference_is_noted(read):
    assert read(plain([HEADER])).notes == ()
    assert len(read(LAYOUTS["no units"]).notes) == 3


@pytest.mark.parametrize("header", [["time", "Fz", "EMG"], ["time", "Watts", "cadence"]])
def test_other_recordings_are_not_cart_exports(tmp_path, header):
    plain([header])(tmp_path / "other.csv")
    assert not is_cart_export(tmp_path / "other.csv")
    assert not is_cart_export(tmp_path / "missing.csv")


CELLS = st.sampled_from(
    [*HEADER, "VO2", "RER", "time", "", "-", "0", "1", "900", "1e999", "1e308", "-5", "1,2", "0:10"]
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.lists(st.lists(CELLS | st.text(max_size=4), max_size=4), max_size=5), st.integers(0, 5))
def test_damage_gives_breaths_or_a_message(tmp_path, damage, at):
    table = [HEADER, *BREATHS[:4]]
    text(table[:at] + damage + table[at:], ";")(tmp_path / "export")
    try:
        recording = read_cart(tmp_path / "export")
    except InputError:
        return
    assert sorted(recording.times_s) == list(recording.times_s)
    assert abs(recording.watts).max() < float("inf")


def test_newest_first(read):
    assert_is_the_test(read(text([HEADER, *BREATHS[::-1]])))


@pytest.mark.parametrize(
    "written",
    [
        lambda t: f"{t // 60}:{t % 60:02}" + ":00" * (t >= 1440),
        lambda t: f"{t // 60:02}:{t % 60:02}:00",
    ],
)
def test_minutes_that_a_spreadsheet_took_for_hours(read, written):
    times_s = [7 * row // 2 for row in range(1, 500)]
    recording = read(text([["t", "VO2", "VCO2"], *([written(t), 1000, 850] for t in times_s)]))
    assert_allclose(recording.times_s, times_s)


def test_a_twelve_hour_clock_runs_on_past_one(read):
    def written(time_s):
        return clock(time_s + 13 * 3600 - 100).replace("13:", "01:", time_s >= 100)

    recording = read(plain([["Time", "VO2", "VCO2"]], written))
    assert_allclose(recording.times_s - recording.times_s[0], TIMES_S - TIMES_S[0])


def test_unknown_words_under_a_heading_are_not_quoted(read):
    with pytest.raises(InputError, match="nearest is column 1") as refusal:
        read(plain([["t (s)", "VO2", "VCO2"], ["", "Surname", "Surname"]]))
    assert "Surname" not in str(refusal.value)


@pytest.mark.parametrize(
    "save",
    [
        plain([["t (s)", "VO2_Surname", "VCO2"]]),
        plain([["t (s)", "VO2 03.04.1981", "VCO2"]], scale=1 / 70),
        text([["VO2 test of Surname", "Mass"], [70, 70], HEADER]),
    ],
    ids=["in a heading", "a date in a heading", "a title and no breaths yet"],
)
def test_personal_details_beside_a_known_word_are_not_quoted(read, save):
    with pytest.raises(InputError, match=r"column \d \(VO2") as refusal:
        read(save)
    assert not any(detail in str(refusal.value) for detail in PRIVATE)
