"""Newton directions from one iterate."""
