"""The ways to write the identity of one clique as equations of a semidefinite program."""
