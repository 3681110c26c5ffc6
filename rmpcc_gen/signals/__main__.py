"""The process that serves Modbus or ROS 2. It outlives a control process that is killed, to leave the outputs safe."""

import signal
import sys
from collections.abc import Sequence
from functools import partial

from rmpcc_gen.link import inherited
from rmpcc_gen.signals.modbus import ModbusDevice
from rmpcc_gen.signals.topics import TopicDevice
from rmpcc_gen.signals.wiring import Wiring
from rmpcc_gen.signals.worker import safe_values, serve


def main(wiring: Wiring, ros_args: Sequence[str]) -> None:
    caught: list[str] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda got, _: caught.append(signal.Signals(got).name))
    safe = safe_values(wiring.outputs, {name: output.safe for name, output in wiring.outputs.items()})
    if any(terminal.topic for terminal in (*wiring.outputs.values(), *wiring.inputs.values())):
        serve(inherited(), partial(TopicDevice, wiring, ros_args), safe, caught)
    else:
        serve(inherited(), partial(ModbusDevice, wiring), safe, caught)


if __name__ == "__main__":
    main(Wiring.model_validate_json(sys.argv[2]), sys.argv[3:])
