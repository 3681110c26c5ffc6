"""The process that talks to a Franka Hand. It never opens the fingers unasked, and never sends `stop`, which would."""

from __future__ import annotations

import os
import sys
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rmpcc_gen.link import Link, Message, inherited

NEAR = 0.003  # metres from the width asked for, within which a move has succeeded
REPEATING = 0.5  # seconds after which a state that has not changed is reported again, as a sign of life
LONGEST = 10.0  # seconds of one command
CONFIRMING = 1.0  # seconds after a command's answer, within which the Hand's state must bear it out


def connect(arm: str, host: str) -> tuple[Any, Callable[[], Any]]:
    """The client, and its way to wait for the next state. Both clients have libfranka's `move` and `grasp`."""
    if arm == "panda":
        from panda_py import libfranka

        panda = libfranka.Gripper(host)
        return panda, panda.read_once
    import franky

    fr3 = franky.Gripper(host)
    return fr3, lambda: fr3.state


class Command:
    """A move or a grasp that is under way. The Hand's states come apart from its answers, and may be later."""

    def __init__(self, client: Any, thread: ThreadPoolExecutor, order: Message) -> None:
        self._width, self.grasping = order["width"], "force" in order
        self.may_miss = bool(order.get("may_miss"))
        self._deadline = time.monotonic() + LONGEST
        self._answered = False
        arguments = [order[key] for key in ("width", "speed", "force", "narrower", "wider") if key in order]
        self._answer: Future[bool] = thread.submit(client.grasp if self.grasping else client.move, *arguments)

    def outcome(self, state: Any) -> str | None:
        """None while it goes on, and then the cause of its failure, or nothing."""
        now = time.monotonic()
        if not self._answer.done():
            return f"gripper: the Hand has not ended a command in {LONGEST:g} s" if now > self._deadline else None
        if not self._answered:  # this state may be older than the answer
            self._answered, self._deadline = True, now + CONFIRMING
            return None
        if error := self._answer.exception():
            return f"{'grasp' if self.grasping else 'gripper'}: the Hand has refused: {_words(error)}"
        borne_out = state.is_grasped if self.grasping else abs(state.width - self._width) <= NEAR
        if self.may_miss or (self._answer.result() and borne_out):
            return ""
        if self._answer.result() and now < self._deadline:
            return None
        wanted, found = f"{1e3 * self._width:.1f} mm", f"{1e3 * state.width:.1f} mm"
        if self.grasping:
            return f"grasp: no part of {wanted} was found: the fingers stopped at {found}"
        return f"gripper: the fingers stopped at {found}, on their way to {wanted}"


def serve(link: Link, arm: str, host: str) -> None:
    """Until the control process goes. After a fault no command is carried out."""
    client, next_state = connect(arm, host)
    thread = ThreadPoolExecutor(1)
    orders: deque[Message] = deque()
    command: Command | None = None
    done, fault = 0, ""
    gripping = bool(next_state().is_grasped)  # it was found holding a part, or its last command was a grasp
    reported: Message = {}
    reported_at = 0.0
    while not link.closed:
        state = next_state()
        if command is None:
            if gripping and not state.is_grasped:
                fault = fault or f"grasp: the part was lost: the fingers are at {1e3 * state.width:.1f} mm"
        elif (outcome := command.outcome(state)) is not None:
            gripping = command.grasping and not command.may_miss
            command, done, fault = None, done + 1, fault or outcome
        report = {"width": state.width, "max_width": state.max_width, "holding": state.is_grasped}
        report |= {"done": done, "fault": fault}
        if report != reported or time.monotonic() - reported_at > REPEATING:
            reported, reported_at = report, time.monotonic()
            link.send(**report)
        orders.extend(link.receive())
        if orders and command is None and not fault and not link.closed:
            command = Command(client, thread, orders.popleft())


def _words(error: BaseException) -> str:
    return " ".join(str(error).replace("libfranka gripper: ", "").replace("libfranka: ", "").split())


if __name__ == "__main__":
    _link = inherited()
    try:
        serve(_link, *sys.argv[2:])
    except Exception as _error:
        _link.send(error=_words(_error), missing=isinstance(_error, ImportError))
    _link.close(linger=True)
    os._exit(0)  # a command that is under way ends in the Hand, and is not waited for
