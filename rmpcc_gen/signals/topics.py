"""Signals on ROS 2 topics of `std_msgs`. Each topic takes the type that its other end has."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from rmpcc_gen.ros import Graph, blaming, matching_qos, require_ros
from rmpcc_gen.signals.device import DeviceError
from rmpcc_gen.signals.wiring import Wiring

NODE = "rmpcc_signals"
DISCOVERY = 10.0  # seconds for every topic's other end to appear, and for every input to speak
FLUSHING = 1.0  # seconds to wait for the last values to be acknowledged
QUEUE = 100
_WHOLE = [f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)]
_TYPES = {"Bool": bool, "Float32": float, "Float64": float} | dict.fromkeys(_WHOLE, round)


class TopicDevice:
    def __init__(self, wiring: Wiring, ros_args: Sequence[str]) -> None:
        require_ros("std_msgs.msg")
        self._wiring = wiring
        self._graph = Graph(ros_args, NODE)
        self._publishers: dict[str, Any] = {}
        self._subscriptions: dict[str, Any] = {}
        self._values: dict[str, float] = {}
        deadline = time.monotonic() + DISCOVERY
        try:
            while lacking := self._connect():
                if time.monotonic() > deadline:
                    raise DeviceError(lacking)
                self._graph.spin(0.02)
        except BaseException:
            self._graph.close()
            raise

    def write(self, name: str, value: float) -> None:
        publisher = self._publishers[name]
        kind = publisher.msg_type.__name__
        data = _TYPES[kind](value)
        if kind in _WHOLE and data not in _range(kind):
            raise DeviceError(f"the output {name}: {value:g} does not fit std_msgs/{kind}")
        if not publisher.get_subscription_count():
            raise DeviceError(self._unheard(name))
        publisher.publish(publisher.msg_type(data=data))

    def read(self) -> dict[str, float]:
        self._graph.spin_ready()
        if lacking := self._lacking():
            raise DeviceError(lacking)
        return dict(self._values)

    def close(self) -> None:
        from rclpy.duration import Duration

        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=FLUSHING))
        self._graph.close()

    def _connect(self) -> str:
        """Join the topics whose other ends have appeared. Says what is still lacking."""
        node = self._graph.node
        for name, output in self._wiring.outputs.items():
            topic = self._resolved(name, output.topic)
            if name not in self._publishers and (ends := node.get_subscriptions_info_by_topic(topic)):
                self._publishers[name] = node.create_publisher(_type_of(topic, ends), output.topic, _output_qos())
        for name, terminal in self._wiring.inputs.items():
            topic = self._resolved(name, terminal.topic)
            if name not in self._subscriptions and (ends := node.get_publishers_info_by_topic(topic)):
                take, qos = partial(self._take, name), matching_qos(ends, depth=1)
                self._subscriptions[name] = node.create_subscription(_type_of(topic, ends), terminal.topic, take, qos)
        return self._lacking()

    def _resolved(self, name: str, topic: str | None) -> str:
        with blaming(name):
            return self._graph.node.resolve_topic_name(topic)

    def _take(self, name: str, message: Any) -> None:
        self._values[name] = float(message.data)

    def _unheard(self, name: str) -> str:
        return f"the output {name}: nothing subscribes to {self._wiring.outputs[name].topic}"

    def _lacking(self) -> str:
        for name in self._wiring.outputs:
            if name not in self._publishers or not self._publishers[name].get_subscription_count():
                return self._unheard(name)
        for name, terminal in self._wiring.inputs.items():
            subscription = self._subscriptions.get(name)
            if subscription is None or not self._graph.node.count_publishers(subscription.topic_name):
                return f"the input {name}: nothing publishes {terminal.topic}"
            if name not in self._values:
                return f"the input {name}: no value comes on {terminal.topic}. Repeat it, or make it transient local"
        return ""


def _output_qos() -> Any:
    """Volatile, so that a device that restarts is not sent old values."""
    from rclpy.qos import QoSProfile

    return QoSProfile(depth=QUEUE)


def _type_of(topic: str, ends: Sequence[Any]) -> Any:
    from std_msgs import msg

    names = sorted({end.topic_type for end in ends})
    kind = names[0].removeprefix("std_msgs/msg/")
    if len(names) > 1 or kind not in _TYPES:
        raise DeviceError(f"{topic}: is {' and '.join(names)}, but a signal is one Bool, Float or Int type of std_msgs")
    return getattr(msg, kind)


def _range(kind: str) -> range:
    count = 1 << int(kind.partition("Int")[2])
    return range(count) if kind.startswith("U") else range(-count // 2, count // 2)
