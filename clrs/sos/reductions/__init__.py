"""Steps that make a polynomial program easier to relax, each with its inverse."""
