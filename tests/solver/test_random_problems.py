"""Problems with a planted optimum or a planted ray get their true status."""

import pytest
from campaigns.sdps import scaled_sdp, sdp
from problems import seeds


@pytest.mark.parametrize("seed", seeds(12, 60))
def test_the_true_status(seed):
    assert "MISSED" not in str(sdp(seed))


@pytest.mark.parametrize("seed", [*seeds(3, 12), 1169])
def test_the_true_status_at_any_scale(seed):
    assert "MISSED" not in str(scaled_sdp(seed))
