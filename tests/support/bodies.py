"""Hypothesis strategies for valid bodies, drawn as text from the layouts' fields."""

import string
from functools import cache

from construct import Array, Renamed
from hypothesis import HealthCheck, settings, strategies as st

from protocol import fields
from protocol.layouts import LAYOUTS

PRINTABLE = "".join(map(chr, range(32, 127)))


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def parts(layout):
    """The name (None for a filler) and the field of each part."""
    return [(part.name, part.subcon if isinstance(part, Renamed) else part) for part in layout.subcons]


def _letters(random, alphabet, width):
    return "".join(random.choices(alphabet, k=width))


def _spelling(random, field):
    if isinstance(field, fields.Choice):
        return random.choice(field.letters)
    if field.optional and random.random() < 0.2:
        return " " * field.width
    if isinstance(field, fields.Number):
        return _letters(random, string.digits, field.width)
    if isinstance(field, fields.Price):
        return random.choice("012345678ABCDEFGHI ") + _letters(random, string.digits, field.width - 1)
    if isinstance(field, fields.MessageId):
        return _letters(random, fields.BASE_36, field.width)
    return _letters(random, PRINTABLE, random.randint(1, field.width)).ljust(field.width)


def _text(random, layout):
    text, count = "", 0
    for _, field in parts(layout):
        if isinstance(field, Array):
            text += "".join(_text(random, field.subcon) for _ in range(count))
        elif isinstance(field, fields.Count):
            count = random.randint(field.least, 3)
            text += str(count).zfill(field.width)
        else:
            text += _spelling(random, field)
    return text


@cache
def bodies(name):
    randoms = st.randoms(use_true_random=True)
    return randoms.map(lambda random: (name + _text(random, LAYOUTS[name])[2:]).encode())
