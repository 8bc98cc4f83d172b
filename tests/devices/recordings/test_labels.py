import pytest

from devices.files.labels import ForceLabel, parse_force, parse_muscle


@pytest.mark.parametrize(
    ("label", "sensor", "axis"),
    [
        ("l_ground_force_vy", "left", "y"),
        ("ground_force_calcn_r_vx", "right", "x"),
        ("1_ground_force_vz", "1 ground", "z"),
        ("Force.Fz2", "2", "z"),
        ("FP1.ForY", "fp 1", "y"),
        ("F2X", "2", "x"),
        ("RightFz", "right", "z"),
        ("LFZ", "left", "z"),
        ("fzr", "right", "z"),
        ("Treadmill_R_vy", "right", "y"),
        ("vGRF_left", "left", "vertical"),
        ("GRF AP right", "right", "fore_aft"),
        ("force_fore_aft_left", "left", "fore_aft"),
        ("right total force", "right", "total"),
        ("left pressure 12", "left", "cell"),
        ("FSR_R_3", "right", "cell"),
    ],
)
def test_forces(label, sensor, axis):
    assert parse_force(label) == ForceLabel(sensor, axis)


@pytest.mark.parametrize(
    "label",
    [
        "ground_force_px",
        "l_ground_torque_y",
        "Moment.Mz1",
        "FP1.CopX",
        "left center of pressure X",
        "left peak pressure",
        "soleus_r_force",
        "right acceleration Z",
    ],
)
def test_what_is_no_ground_force(label):
    assert parse_force(label) is None


@pytest.mark.parametrize(
    ("label", "role"),
    [
        ("med_gas_r", "emg_mgas_right"),
        ("L GASTROCNEMIUS LATERAL HEAD: EMG 3", "emg_lgas_left"),
        ("RT TIB.ANT.", "emg_ta_right"),
        ("LTA", "emg_ta_left"),
        ("RF", "emg_rf"),
        ("RRF", "emg_rf_right"),
        ("emg_lsol_right", "emg_lsol_right"),
        ("soleus_l", "emg_sol_left"),
        ("GM_R", "emg_gm_right"),
        ("time", None),
        ("SOLEUS LT,uV", "emg_sol_left"),
    ],
)
def test_muscles(label, role):
    assert parse_muscle(label) == role
