"""The numeric clustered form of a problem, and its linear operators."""
