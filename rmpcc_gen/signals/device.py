"""What carries signals. A device may block, since only its own worker calls it."""

from __future__ import annotations

from typing import Protocol


class DeviceError(Exception):
    """The message says what went wrong, in words for the user."""


class Device(Protocol):
    def write(self, name: str, value: float) -> None:
        """Returns once the output has the value, as far as the device can tell."""

    def read(self) -> dict[str, float]:
        """Every input. Raises if the device has gone, even if it has no inputs."""

    def close(self) -> None:
        """Let go of the device, once what was written has reached it."""
