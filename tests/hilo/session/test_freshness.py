import numpy as np
import pytest

from hilo.session.sensing import Freshness


def seen(*times_s):
    freshness = Freshness(stale_s=1.0, opened_s=0.0)
    freshness.see(np.array(times_s))
    return freshness


@pytest.mark.parametrize(
    ("times_s", "named"),
    [([8.0] * 5, "2.0 s old"), ([70.0] * 5, "ahead"), ([np.nan] * 5, "usable")],
)
def test_a_stream_out_of_step_is_named(times_s, named):
    freshness = seen(*times_s)
    assert freshness.has_changed(10.0)
    assert named in freshness.problem


@pytest.mark.parametrize("wild_s", [1e9, -1e9, np.nan])
def test_one_wild_timestamp_is_no_fault(wild_s):
    assert not seen(9.96, 9.97, 9.98, 9.99, wild_s).has_changed(10.0)


def test_a_stream_clears_only_once_it_has_really_caught_up():
    freshness = seen(*[8.0] * 5)
    freshness.has_changed(10.0)
    freshness.see(np.full(5, 9.2))
    assert not freshness.has_changed(10.0)
    freshness.see(np.full(5, 9.9))
    assert freshness.has_changed(10.0)
    assert freshness.problem is None
