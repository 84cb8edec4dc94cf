"""The compiler from "this polynomial is nonnegative on this set" to a semidefinite program."""
