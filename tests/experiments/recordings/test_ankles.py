"""Ankle angles in a recording, cut by its forces and read by the ankle estimator."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from tests.devices.recordings.files import write_table
from tests.experiments.recordings.test_commands import forces_file
from tests.hilo.signals import gait

pytestmark = pytest.mark.usefixtures("no_plots")
MASS = "participant.mass_kg=70"
TIMES_S = np.arange(1200) / 100
# Plantarflexion in degrees through a stride, as textbooks draw it.
CURVE = CubicSpline(
    [0, 0.07, 0.2, 0.45, 0.55, 0.64, 0.75, 0.87, 1],
    [0, 5, -4, -11, -2, 18, 5, -2, 0],
    bc_type="periodic",
)
RIGHT, LEFT = (CURVE(gait.phase(TIMES_S, offset)) for offset in (0, 0.5))


def watts(hilo, tmp_path, header, *columns, above="", words=("estimator=ankle",)):
    angles = write_table(tmp_path / "ankles.txt", ["time", *header], TIMES_S, *columns, above=above)
    result = hilo("estimate", forces_file(tmp_path), angles, MASS, *words, "--json")
    assert result.code == 0, result.err
    assert (result.json["estimator"], result.json["strides"]) == ("ankle", 10)
    return result.json["mean_w"]


def test_units_signs_and_legs_make_no_difference(hilo, tmp_path):
    roles = ["ankle_angle_right (rad)", "ankle_angle_left (rad)"]
    expected = watts(hilo, tmp_path, roles, *np.radians([RIGHT, LEFT]), words=["sensors=ankles"])
    opensim = "inDegrees=yes\nendheader\n"
    found = [
        watts(hilo, tmp_path, ["ankle_angle_r", "ankle_angle_l"], -RIGHT, -LEFT, above=opensim),
        watts(hilo, tmp_path, ["Right ankle (deg)"], RIGHT),
        watts(
            hilo,
            tmp_path,
            ["R ankle", "L ankle", "R ankle vel (rad/s)", "L ankle vel"],
            *(RIGHT, LEFT, np.gradient(np.radians(RIGHT), TIMES_S), 0 * LEFT),
            words=["estimator=ankle", "streams.ankles.unit=deg"],
        ),
    ]
    assert found == pytest.approx([expected] * 3, rel=0.005)


@pytest.mark.parametrize(("sign", "source"), [(1, "R ankle"), (-1, "R ankle, negated")])
def test_inspect_shows_the_sign_and_asks_for_the_unit(hilo, tmp_path, sign, source):
    walk = gait.forces(12, 100.0)
    header = ["time", "Fz_R (N)", "Fz_L (N)", "R ankle"]
    path = write_table(tmp_path / "a.csv", header, TIMES_S, walk.values[:, [2, 5]], sign * RIGHT)
    found = hilo("inspect", path, "--json").json
    assert (found["channels"]["ankle_angle_right"], found["good_strides"]) == (source, 10)
    assert "streams.ankles.unit=deg" in found["missing"][0]
    assert "streams.ankles.unit=deg" in hilo("estimate", path, MASS, "estimator=ankle").err
    assert hilo("estimate", path, MASS, "estimator=ankle", "streams.ankles.unit=deg").code == 0
    assert (
        "ankle_angle_right"
        in hilo("inspect", path, "streams.ankles.unit=rad", "--json").json["channel_problems"]
    )
    assert hilo("estimate", path, MASS).code == 0  # the forces need no ankle


def test_replay_ranks_a_stronger_push_off_apart(hilo, tmp_path):
    times_s = np.arange(4000) / 100
    angle = CURVE(gait.phase(times_s))
    angle = np.where((times_s > 20) & (angle > 0), 1.5 * angle, angle)
    angles = write_table(
        tmp_path / "ankles.csv", ["time", "ankle_angle_right (deg)"], times_s, angle
    )
    (tmp_path / "times.csv").write_text("condition,start_s,end_s\nbaseline,0,20\nassisted,20,40\n")
    files = forces_file(tmp_path, 40), angles
    result = hilo("replay", *files, "--conditions", "times.csv", MASS, "sensors=ankles", "--json")
    found = {row["condition"]: row["watts"] for row in result.json["conditions"]}
    assert abs(found["assisted"] / found["baseline"] - 1) > 0.01
    assert "ankle angle" in hilo("estimate", files[0], MASS, "sensors=ankles").err
