"""Telling ROS how the job stands: one word on `~/status`, and the rest on `/diagnostics` and in the node's log."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from rmpcc_gen.ros import set_time

if TYPE_CHECKING:
    from rmpcc_gen.ros import Graph

INTERVAL = 0.2  # seconds between diagnostics
FLUSHING = 0.5  # seconds to wait for the last word to be acknowledged
WARNINGS, ERRORS = ("blocked",), ("stopping", "refused", "fault")


class StatusTopics:
    def __init__(self, graph: Graph, hardware: str) -> None:
        from diagnostic_msgs import msg
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from std_msgs.msg import String

        self._graph, self._hardware, self._messages, self._string = graph, hardware, msg, String
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._words = graph.node.create_publisher(String, "~/status", latched)
        self._diagnostics = graph.node.create_publisher(msg.DiagnosticArray, "/diagnostics", 10)
        self._word = self._logged = ""
        self._diagnosed = -math.inf

    def tell(self, word: str, cause: str, figures: Callable[[], Mapping[str, Any]] = dict) -> None:
        if word == self._word and self._graph.wall() - self._diagnosed < INTERVAL:
            return
        self._diagnosed = self._graph.wall()
        text = f"{word}: {cause}" if cause else word
        self._diagnose(word, text, figures())
        if word != self._word:
            self._word = word
            self._words.publish(self._string(data=word))
        self._log(word, text)

    def close(self) -> None:
        from rclpy.duration import Duration

        for publisher in (self._words, self._diagnostics):
            publisher.wait_for_all_acked(Duration(seconds=FLUSHING))

    def _diagnose(self, word: str, text: str, figures: Mapping[str, Any]) -> None:
        kind = self._messages.DiagnosticStatus
        status = kind(name=self._graph.node.get_fully_qualified_name(), hardware_id=self._hardware, message=text)
        status.level = kind.ERROR if word in ERRORS else kind.WARN if word in WARNINGS else kind.OK
        status.values = [self._messages.KeyValue(key=key, value=str(value)) for key, value in figures.items()]
        message = self._messages.DiagnosticArray(status=[status])
        set_time(message.header.stamp, self._graph.now())
        self._diagnostics.publish(message)

    def _log(self, word: str, text: str) -> None:
        news = text if word in ERRORS else word
        if news == self._logged:
            return
        self._logged = news
        if word in ERRORS:
            self._graph.node.get_logger().error(text)
        else:
            self._graph.node.get_logger().info(text)
