"""Every accepted kind of number, as an exact rational, a number of a field or a ball."""

from clrs.numbers.pickling import register_flint_types

register_flint_types()
