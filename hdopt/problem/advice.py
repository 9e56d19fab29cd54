"""Why a request fails, and the config keys that would mend it."""

from collections.abc import Mapping
from typing import NamedTuple

LOOSEST_TOLERANCE = 1e-2  # that a config may set, so that no message advises a looser one


class Obstacle(NamedTuple):
    """Each of the `fixes` is a way out, as the keys to set together."""

    reason: str
    fixes: tuple[Mapping[str, str], ...] = ()

    def told(self, in_force: Mapping[str, object]) -> str:
        """The sentence, less any advice that these keys already follow."""
        ways = [
            " with ".join(f"{key}: {v}" for key, v in fix.items() if in_force.get(key) != v)
            for fix in self.fixes
        ]
        advice = ", or ".join(filter(None, ways))
        return f"{self.reason}; use {advice}" if advice else self.reason
