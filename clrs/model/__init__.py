"""What the user builds: numbers, polynomials, coefficient matrices and problems."""

from clrs.model.pickling import register_flint_types

register_flint_types()
