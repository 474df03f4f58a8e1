"""Text from a log, made safe to show."""


def plain(text: str) -> str:
    """On one line, without control characters, which could steer a terminal, or stray bytes."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()
