"""The hardest cell of the tracking benchmark, on a plant that we did not write."""

import pytest
from flight_support import ROOT


def test_a_fast_circle_in_wind_is_held_within_a_centimetre(monkeypatch):
    pytest.importorskip("rotorpy", reason="needs RotorPy, from the extra `test`")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from rotorpy_tracking import AIRS, PATHS, rms_error

    assert rms_error(PATHS["Circle, 0.4 Hz"], AIRS["5 m/s wind"], {}) < 0.01
