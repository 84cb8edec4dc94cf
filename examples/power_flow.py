"""The least power that a generator must give to serve a load at the other end of a line.

The network of two buses is that of Bukhsh, Grothey, McKinnon and Trodden (2013). Its data are in
units of 100 MW and of the nominal voltage.
"""

from fractions import Fraction

import command_line

import clrs

RESISTANCE, REACTANCE = Fraction("0.04"), Fraction("0.2")
ACTIVE_LOAD, REACTIVE_LOAD = Fraction("3.5"), Fraction("-3.5")
LOWEST, HIGHEST_AT_GENERATOR, HIGHEST_AT_LOAD = map(Fraction, ["0.95", "1.05", "1.02"])


def sent(here, there):
    """The active and the reactive power V conj(I) that enter the line, where I = (V - W) / Z."""
    (e, f), (a, b) = here, (here[0] - there[0], here[1] - there[1])
    size = RESISTANCE**2 + REACTANCE**2
    real, imaginary = (
        (a * RESISTANCE + b * REACTANCE) / size,
        (b * RESISTANCE - a * REACTANCE) / size,
    )
    return e * real + f * imaginary, f * real - e * imaginary


def least_generation(degree=4, **options):
    """In MW. The voltages are v at the generator, and e + f i at the load."""
    v, e, f = clrs.variables("v e f")
    active, reactive = sent((e, f), (v, 0))
    limits = [v - LOWEST, HIGHEST_AT_GENERATOR - v]
    limits += [e**2 + f**2 - LOWEST**2, HIGHEST_AT_LOAD**2 - e**2 - f**2]
    balance = [active + ACTIVE_LOAD, reactive + REACTIVE_LOAD]
    return clrs.minimize(100 * sent((v, 0), (e, f))[0], limits, balance, degree, **options)


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--degree", type=int, default=4, help="of the certificate")
    arguments = parser.parse_args()
    answer = least_generation(arguments.degree, **command_line.options(arguments))
    print(answer)
    command_line.prove(arguments, answer.enclosure)
