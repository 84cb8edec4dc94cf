"""Linear algebra over the rationals, over number fields and modulo primes."""
