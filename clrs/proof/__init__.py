"""From numerical solutions to proofs."""
