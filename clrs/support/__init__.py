"""Small services that know nothing of optimisation."""
