"""Points at which a polynomial attains its bound, from the moments and by Newton's method."""
