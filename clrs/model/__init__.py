"""What the user states: numbers, polynomials, coefficients and problems."""
