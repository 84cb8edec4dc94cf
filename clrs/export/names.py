"""Users' text in a proof assistant's file, where it must not act as code."""

import re
from collections.abc import Collection, Iterable

# Reviewers search a file for these, to see that nothing is assumed.
_SUSPECT = re.compile("sorry|native_decide|[Aa]xiom|[Aa]dmit|Parameter")


def identifiers(names: Iterable[str], reserved: Collection[str]) -> dict[str, str]:
    """Distinct legal names for those of a proof file: a[1,2] becomes a_1_2, and `fun` is `fun_`."""
    plain = {name: _harmless(re.sub(r"[\[,]", "_", name).replace("]", "")) for name in names}
    found, taken = {}, {*reserved}
    # A name that is legal as it stands comes first, and so keeps its spelling.
    for name in sorted(plain, key=lambda name: plain[name] != name or name in reserved):
        word = plain[name]
        while word in taken:
            word += "_"
        taken.add(word)
        found[name] = word
    return found


def comment(text: str) -> str:
    """One line, without the characters that open or close a comment or a string."""
    kept = (c if c.isalnum() or c in " _.,:;+-=<>[]^'" else "?" for c in text)
    return _harmless("".join(kept))


def _harmless(text: str) -> str:
    while match := _SUSPECT.search(text):
        text = f"{text[: match.start() + 1]}_{text[match.start() + 1 :]}"
    return text
