"""An option's value as text that is safe to parse, and to repeat in a message."""

_LONGEST = 80  # characters


def as_typed(value: object) -> str:
    """The value as text. One that is too long for any number or name is cut short, with dots."""
    try:
        text = str(value)
    except ValueError:  # Python writes no integer of thousands of digits
        return "a huge number"
    return text if len(text) <= _LONGEST else f"{text[:20]}..."
