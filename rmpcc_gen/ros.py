"""This process's ROS node. It has no thread: callbacks run inside `spin`, between two steps."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.inputs.config import Model, validate

NAME = "rmpcc"
SECOND = 1_000_000_000  # ROS's times are whole nanoseconds
SPIN = 0.005  # seconds of one wait for a message
MOST_CALLBACKS = 100  # at a time, so that a flood cannot hold the caller
_RCLPY_S_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def require_ros(*modules: str) -> None:
    for name in ("rclpy", *modules):
        try:
            import_module(name)
        except ImportError as error:
            raise SetupError(
                f"ROS 2's {name.partition('.')[0]} cannot be imported ({error}). Source your ROS 2's setup.bash, "
                "and install RMPCC with the Python that it was built for; see docs/ros2.md"
            ) from None


def nanoseconds(stamp: Any) -> int:
    """Of a Time or a Duration message."""
    return stamp.sec * SECOND + stamp.nanosec


def set_time(stamp: Any, value: int) -> None:
    stamp.sec, stamp.nanosec = divmod(value, SECOND)


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """rclpy's complaints of a name or an argument have no base class in common."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{place}: {str(error).partition(', at ')[0].strip()}") from None


def matching_qos(publishers: Sequence[Any], depth: int) -> Any:
    """The strongest QoS of a subscription that hears all these publishers."""
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

    offers = [publisher.qos_profile for publisher in publishers]
    reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
    latched = all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


class Graph:
    """`arguments` are those that follow `--ros-args`."""

    def __init__(self, arguments: Sequence[str], name: str = NAME) -> None:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        self._context = rclpy.Context()
        with blaming("--ros-args"):
            # The loop catches Ctrl-C itself, and needs the node in order to stop the arm.
            rclpy.init(
                args=[name, "--ros-args", *arguments],
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self.node = rclpy.create_node(
                name, context=self._context, automatically_declare_parameters_from_overrides=True
            )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.simulated = self.node.get_parameter("use_sim_time").value
        if not isinstance(self.simulated, bool):
            self.close()
            raise InputError(f"--ros-args: use_sim_time: must be true or false, not {self.simulated!r}")

    def parameters(self, model: type[Model]) -> Model:
        """Those that were given. They cannot be changed afterwards."""
        from rcl_interfaces.msg import SetParametersResult

        values: dict[str, Any] = {}
        for name, parameter in self.node.get_parameters_by_prefix("").items():
            group, dot, key = name.partition(".")
            if group in _RCLPY_S_OWN:
                continue
            if group in values and not (dot and isinstance(values[group], dict)):
                raise InputError(f"--ros-args: {group}: is given both as a value and as a group of values")
            values[group] = values.get(group, {}) | {key: parameter.value} if dot else parameter.value
        refusal = SetParametersResult(successful=False, reason="rmpcc reads its parameters once, when it starts")
        self.node.add_on_set_parameters_callback(lambda _: refusal)
        return validate(model, values, "--ros-args")

    def now(self) -> int:
        """ROS's time, which is the simulator's under `use_sim_time`."""
        return self.node.get_clock().now().nanoseconds

    def wall(self) -> float:
        """Seconds of a clock that never jumps."""
        return time.monotonic()

    def spin(self, seconds: float) -> None:
        """Run one callback, waiting this long for it at most."""
        self._executor.spin_once(timeout_sec=seconds)

    def spin_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        """Says whether it came true in this time."""
        deadline = self.wall() + seconds
        while not condition():
            if self.wall() > deadline:
                return False
            self.spin(SPIN)
        return True

    def spin_ready(self) -> None:
        """Run the callbacks that are ready, without waiting."""
        from rclpy.executors import TimeoutException

        with suppress(TimeoutException):
            for _ in range(MOST_CALLBACKS):
                task, *_ = self._executor.wait_for_ready_callbacks(timeout_sec=0.0)
                task()
                task.result()  # raises what the callback raised

    def close(self) -> None:
        if self._context.ok():
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.shutdown()
