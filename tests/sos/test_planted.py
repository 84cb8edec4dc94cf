"""A few seeds of the campaign with planted atoms and minimizers."""

import pytest
from campaigns.planted import planted
from problems import seeds


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
@pytest.mark.parametrize("seed", seeds(6, 45))
def test_all_planted_points_are_found_and_the_bound_is_proved(seed):
    assert not [outcome for outcome in planted(seed) if "MISSED" in outcome]
