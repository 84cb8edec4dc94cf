"""Random changes to JSON. Most keep the file well formed, so that the mathematics is tried."""

import copy
import re
from fractions import Fraction

JUNK = [None, True, 0, -1, 1.5, 10**30, "", "x", "1e9", "1/0", "#0", [], [[]], {}, {"x^99999": "1"}]
WORDS = ["minimize", "maximize", "feasible", "infeasible", "unbounded"]


def _is_number(value):
    return isinstance(value, str) and re.fullmatch(r"-?\d{1,4000}(/[1-9]\d{0,4000})?", value)


def _places(holder):
    for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from _places(holder[key])


def changed(value, rng, only_numbers=False):
    root = [value]
    places = list(_places(root))
    numbers = [(holder, key) for holder, key in places if _is_number(holder[key])]
    if numbers and (only_numbers or rng.random() < 0.5):
        holder, key = rng.choice(numbers)
        old, step = Fraction(holder[key]), rng.choice([-1, 1]) * Fraction(10) ** rng.randint(-45, 2)
        holder[key] = str(rng.choice([old + step, old + step, old * (1 + step), -old, 0]))
    elif not only_numbers:
        holder, key = rng.choice(places)
        other, other_key = rng.choice(places)
        if rng.random() < 0.15:
            holder[key] = copy.deepcopy(rng.choice([rng.choice(JUNK), other[other_key]]))
        else:
            holder[key] = _of_the_same_type(holder[key], rng, places)
    return root[0]


def _of_the_same_type(old, rng, places):
    if isinstance(old, int):
        return old + rng.choice([-1, 1])
    if isinstance(old, list) and old:
        new, i, j = list(old), rng.randrange(len(old)), rng.randrange(len(old))
        new[i], new[j] = new[j], new[i]
        return copy.deepcopy(rng.choice([new, old[:i] + old[i + 1 :], [*old, old[i]]]))
    if isinstance(old, dict) and old:
        new, key = dict(old), rng.choice(list(old))
        keys = [k for _, k in places if isinstance(k, str)]
        new[rng.choice([*keys, f"{key}*{rng.choice(keys)}", f"{key}*#0"])] = new.pop(key)
        return rng.choice([new, {k: v for k, v in old.items() if k != key}])
    if old is None or old in WORDS:
        return rng.choice([*WORDS, "0", "-1000", "1000"])
    texts = [holder[key] for holder, key in places if isinstance(holder[key], str)]
    return rng.choice(texts or ["1"])
