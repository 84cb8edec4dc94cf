"""From polynomial constraints to scalar equations, and their values in balls."""
