"""The two ways in which a file can fail."""


class Malformed(Exception):
    """Not a certificate, or beyond the limits."""


class Refuted(Exception):
    """A condition of the proof fails."""


def expect(condition: object, message: str) -> None:
    """A condition on the form of the file."""
    if not condition:
        raise Malformed(message)


def check(condition: object, message: str) -> None:
    """A condition of the proof."""
    if not condition:
        raise Refuted(message)
