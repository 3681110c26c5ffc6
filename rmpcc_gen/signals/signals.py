"""The outputs and inputs, as the loop and a user's script see them. Only opening and closing them ever waits."""

from __future__ import annotations

import sys
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Any

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import suggestion
from rmpcc_gen.signals.callbacks import Callbacks
from rmpcc_gen.signals.channels import Channel, InlineChannel, ProcessChannel, ThreadChannel
from rmpcc_gen.signals.wiring import AUTOMATIC, HEARTBEAT, PROCESS, Wiring

BEAT = 0.1  # seconds between two changes of the heartbeat
SAME_TIME = 1e-9

Timeline = Sequence[Sequence[float]]  # rows of a time and a value


class SignalFault(Exception):
    """A device has failed. The message is the run's cause, as "signal: detail"."""


class Signals:
    """Made by `open` for a real cell, or by `simulated`."""

    def __init__(self, channels: Sequence[Channel], wiring: Wiring, timelines: Mapping[str, Timeline] | None) -> None:
        self._channels, self._wiring = channels, wiring
        self._simulated = timelines is not None
        self._timelines = {name: sorted(rows, key=lambda row: row[0]) for name, rows in (timelines or {}).items()}
        self._awaited: dict[Channel, int] = {}  # the number of each channel's last `set`
        self._t = 0.0
        self._raised = self._safe = self._closed = False
        self.values: dict[str, float] = {}  # the outputs as last set

    @classmethod
    def simulated(cls, timelines: Mapping[str, Timeline], callbacks: Callbacks | None = None) -> Signals:
        """Opens no device, and takes any output's name. An input is 0 before the first row of its timeline."""
        return cls([InlineChannel(callbacks)] if callbacks else [], Wiring(), timelines)

    @classmethod
    def open(cls, wiring: Wiring, callbacks: Callbacks | None = None, ros_args: Sequence[str] = ()) -> Signals:
        """Connects, and reads each input. Nothing is written until the first `update` or `set`."""
        channels: list[Channel] = []
        signals = cls(channels, wiring, None)
        try:
            if callbacks:
                for name in (*(callbacks.outputs.keys() & wiring.outputs), *(callbacks.inputs.keys() & wiring.inputs)):
                    raise InputError(f"the signal {name} has both a callback and a place in `io`")
                channels.append(ThreadChannel(callbacks, wiring.timeout))
            modbus, topics = wiring.part(topics=False), wiring.part(topics=True)
            if wiring.modbus and (modbus.outputs or modbus.inputs):
                channels.append(ProcessChannel(f"Modbus at {wiring.modbus.host}:{wiring.modbus.port}", modbus, ()))
            if topics.outputs or topics.inputs:
                channels.append(ProcessChannel("ROS 2", topics, ros_args))
            for channel in channels:
                channel.await_connection()
        except BaseException:
            signals.close()
            raise
        return signals

    @property
    def outputs(self) -> list[str]:
        return [name for channel in self._channels for name in channel.outputs]

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys([*self._timelines, *(name for channel in self._channels for name in channel.inputs)]))

    @property
    def settled(self) -> bool:
        """Whether the devices had acknowledged every `set`, at the last `update`."""
        return all(channel.done >= number for channel, number in self._awaited.items())

    def set(self, name: str, value: float) -> None:
        """Give an output a value. Values reach a device in the order in which they are set."""
        if name in AUTOMATIC:
            raise InputError(f"the output {name} cannot be set: the loop drives it")
        channel = next((channel for channel in self._channels if name in channel.outputs), None)
        if channel is None and not self._simulated:
            raise InputError(_unknown("output", name, self.outputs))
        try:
            value = float(value)
        except (TypeError, ValueError):
            raise InputError(f"the output {name}: must be a number, not {value!r}") from None
        self._wiring.check(name, value)
        if self._closed:
            raise InputError(f"the output {name} cannot be set: the run has ended")
        self.values[name] = value
        if channel:
            channel.send(set=[name, value])
            self._awaited[channel] = channel.sent

    def get(self, name: str) -> float:
        """An input's value, at the last `update`."""
        for channel in self._channels:
            if name in channel.inputs:
                return channel.inputs[name]
        if name not in self._timelines:
            raise InputError(_unknown("input", name, self.inputs))
        rows = self._timelines[name]
        passed = bisect_right(rows, self._t + SAME_TIME, key=lambda row: row[0])
        return float(rows[passed - 1][1]) if passed else 0.0

    def update(self, t: float, output: float) -> None:
        """Once a period, with the plant's time and the process output. Raises the first fault, and no later one."""
        if self._closed:
            return
        self._t = t
        levels = {PROCESS: float(output), HEARTBEAT: float(int((t + SAME_TIME) / BEAT) % 2)}
        for channel in self._channels:
            channel.listen()
        if not any(channel.fault for channel in self._channels):
            for channel in self._channels:
                channel.send(levels={name: value for name, value in levels.items() if name in channel.outputs})
        failed = next((channel for channel in self._channels if channel.fault), None)
        if failed and not self._raised:
            self._raised = True
            self.make_safe()
            raise SignalFault(f"signal: {failed.title}: {failed.fault}")

    def make_safe(self) -> None:
        """Turn the process output off for good, and give their `safe` values to the outputs that have them."""
        if not self._safe:
            self._safe = True
            for channel in self._channels:
                channel.send(safe=True)

    def close(self) -> None:
        """Make the outputs safe, and wait until the devices have confirmed it or cannot."""
        if self._closed:
            return
        self._closed = self._safe = True
        for channel in self._channels:
            channel.send(close=True)
        for channel in self._channels:
            channel.await_end()
        for title in self._unsafe():
            print(f"warning: {title}: the outputs could not be made safe. The process may be on", file=sys.stderr)

    def facts(self) -> dict[str, Any]:
        """For the run's summary, once it is closed."""
        return {"left_safe": not self._unsafe(), "stalls": sum(channel.stalls for channel in self._channels)}

    def _unsafe(self) -> list[str]:
        return [channel.title for channel in self._channels if channel.started and not channel.left_safe]


def _unknown(kind: str, name: str, names: Sequence[str]) -> str:
    there_are = f"the {kind}s are {', '.join(names)}" if names else f"there are no {kind}s"
    return f"there is no {kind} {name!r}{suggestion(str(name), names)}; {there_are}"
