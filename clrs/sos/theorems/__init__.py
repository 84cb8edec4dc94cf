"""From the solution of a relaxation to theorems about the user's own polynomials."""
