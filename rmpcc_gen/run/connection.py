"""What a user says of the way to a real arm, checked."""

from __future__ import annotations

from collections.abc import Sequence

from rmpcc_gen.errors import InputError
from rmpcc_gen.plants.base import Connection

MOST_DELAY, MOST_LAG = 0.1, 0.2


def connection_of(
    host: str | None, delay: float | None, lag: float | None, ros_args: Sequence[str] | None, prefix: str = ""
) -> Connection:
    """`prefix` comes before the name of a value in a message."""
    for name, value, most in (("delay", delay, MOST_DELAY), ("lag", lag, MOST_LAG)):
        if value is not None and not 0 <= value <= most:
            raise InputError(f"{prefix}{name} must be from 0 to {most:g} s, not {value:g}")
    return Connection((host or "").strip(), delay, lag, tuple(ros_args or ()))
