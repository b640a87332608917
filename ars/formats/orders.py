"""Parsing of a signaller's order from the words that are typed for it."""

from collections.abc import Sequence

from ars.formats.text.fields import parse_time
from ars.infrastructure.track import Lie
from ars.messages.orders import VERBS, Order

_CHOICES: dict[str, object] = {"on": True, "off": False, "free": None}
_CHOICES |= {str(lie): lie for lie in Lie}


def parse_order(words: Sequence[str]) -> Order:
    """Return the order that the words give, or raise ValueError with the form expected."""
    verb, *given = words or [""]
    if verb.lower() not in VERBS:
        raise ValueError(f"{verb!r} is not an order; the orders are {', '.join(VERBS)}")
    kind, form = VERBS[verb.lower()]
    mistake = ValueError(f"write it as: {verb.lower()} {form}")
    values: list[object] = []
    for slot in form.split():
        if not given:
            if slot.startswith("["):
                continue
            raise mistake
        if slot.endswith("..."):
            values.append(tuple(given))
            given = []
        elif slot == "KMH|off":
            values.append(_speed(given.pop(0), mistake))
        elif slot == "TIME":
            values.append(parse_time(given.pop(0)))
        elif "|" not in slot:
            values.append(given.pop(0))
        elif given[0].lower() in slot.split("|"):
            values.append(_CHOICES[given.pop(0).lower()])
        else:
            raise mistake
    if given:
        raise mistake
    order: Order = kind(*values)
    return order


def _speed(word: str, mistake: ValueError) -> float | None:
    try:
        return None if word.lower() == "off" else float(word)
    except ValueError:
        raise mistake from None
