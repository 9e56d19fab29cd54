"""The errors that hdopt raises on purpose, and where its warnings go."""

import logging

log = logging.getLogger("hdopt")


class HdoptError(Exception):
    """A result fell short. The message gives the cause."""


class InputError(HdoptError, ValueError):
    """The request cannot be carried out as given. The message names the cause and the fix."""
