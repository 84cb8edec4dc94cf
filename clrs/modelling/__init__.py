"""Models in unknown numbers, polynomials and matrices, which compile to a `Problem`."""
