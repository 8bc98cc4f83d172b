"""What the first release's manual named, and what its commands printed, is still there."""

from pkgutil import resolve_name

import pytest

from tests.experiments.session.test_stored_formats import copy_of

IMPORT_PATHS = [
    "devices.cohort:draw_person",
    "devices.exo",
    "devices.lsl.loopback:loopback_config",
    "devices.virtual.people.gait_fit:main",
    "estimators.store:load_model",
    *(f"experiments.api:{name}" for name in ("InputError", "open_session", "rank_costs")),
    *(f"experiments.api:Session.{name}" for name in ("score", "waveforms")),
    "experiments.reference:render",
    "experiments.report.results:write_results_page",
    *(f"hilo.exoskeleton:{name}" for name in ("Applied", "LinkFault", "LinkReady")),
    "hilo.exoskeleton:ExoskeletonLink",
    "hilo.session.engine:Engine",
    *(f"hilo.strides:{name}" for name in ("Context", "Estimate", "Segmentation", "Stride")),
    "hilo.strides:Estimator",
]
SESSION_KEYS = {
    *("best", "best_cost", "best_cost_sd", "conditions", "excess_cost_pct"),
    *("folder", "generations", "reason", "rejected_strides", "report"),
    *("savings", "search_s", "status", "strides", "unfamiliar_conditions"),
    *("walking_s",),
}
REPLAY_KEYS = {
    *("difference", "identical", "recorded_s", "strides", "strides_without_signals"),
}


@pytest.mark.parametrize("path", IMPORT_PATHS)
def test_every_import_path_of_the_released_manual_works(path):
    assert resolve_name(path)


def test_a_session_and_its_replay_still_print_every_released_key(hilo, tmp_path):
    folder = copy_of("format-1-cut", tmp_path)
    assert hilo("demo", "--resume", folder, "--json").json.keys() >= SESSION_KEYS
    assert hilo("replay", folder, "--json").json.keys() >= REPLAY_KEYS
