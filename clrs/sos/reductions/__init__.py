"""Reductions that choose the Gram matrices: cliques, sign symmetry, quotients and bases."""
