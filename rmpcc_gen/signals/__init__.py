"""A cell's outputs and inputs, by Python callbacks, Modbus TCP or ROS 2 topics. See docs/signals.md."""

from rmpcc_gen.signals.callbacks import Callbacks
from rmpcc_gen.signals.signals import SignalFault, Signals
from rmpcc_gen.signals.wiring import HEARTBEAT, PROCESS, Wiring

__all__ = ["HEARTBEAT", "PROCESS", "Callbacks", "SignalFault", "Signals", "Wiring"]
