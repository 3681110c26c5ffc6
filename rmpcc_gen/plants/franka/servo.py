"""The 1 kHz process. It shares no interpreter with the control loop, and outlives it to stop the arm."""

from __future__ import annotations

import gc
import json
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from rmpcc_gen.link import Link, Message, inherited
from rmpcc_gen.plants.base import ACCOUNT, ACCOUNT_VERSION
from rmpcc_gen.plants.franka.clients import CLIENTS, Fr3, Panda, Thresholds
from rmpcc_gen.plants.franka.pacer import NOT_SEEN_AT_REST, Limits, Pacer
from rmpcc_gen.plants.priority import real_time
from rmpcc_gen.writing import write_json

PRIORITY = 80  # the thread that talks to the robot has 99


def serve(link: Link, arm: str, host: str, thresholds: Thresholds | None) -> None:
    """Answer the plant's questions until it asks for a motion, and then drive that one motion."""
    try:
        client = CLIENTS[arm](host, thresholds)
        while not link.closed:
            for message in link.receive(wait=None):
                if "drive" in message:
                    return _drive(link, client, message)
                if message.get("recover"):
                    client.recover()
                link.send(**_describe(client.state()))
    except Exception as error:
        link.send(error=" ".join(str(error).split()), missing=isinstance(error, ImportError))


def _describe(state: Any) -> Message:
    errors = state.last_motion_errors  # `current_errors` clears once the arm has stopped
    names = [name for name in dir(errors) if not name.startswith("_") and getattr(errors, name) is True]
    return {"q": list(state.q), "mode": state.robot_mode.name.removeprefix("k"), "errors": names}


def _drive(link: Link, client: Panda | Fr3, order: Message) -> None:
    pacer = Pacer(link, order["period"], Limits(*order["limits"]), order["hold"])
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda got, _: pacer.interrupt(f"interrupted: {signal.Signals(got).name}"))
    gc.disable()
    real_time(PRIORITY)
    fault = ""
    try:
        client.drive(pacer)
    except Exception as error:
        fault = _cause(error)
        pacer.end(fault)
    states, lasted = pacer.states, pacer.now - pacer.first + 1
    if fault and not fault.startswith("connection"):
        with suppress(Exception):  # the robot stops by itself; watch it do so, for the log
            while not pacer.finished:
                state = client.state()
                pacer.tick(state.time.to_msec(), list(state.q), list(state.dq), [0.0] * len(state.q))
    report = {
        "cause": (pacer.cause or fault) + ("" if pacer.finished else NOT_SEEN_AT_REST),
        "seen_at_rest": pacer.finished,
        "q": pacer.q,
        "states_seen": states / lasted,
    }
    if order["folder"]:
        with suppress(OSError):
            write_json(Path(order["folder"], ACCOUNT), {"version": ACCOUNT_VERSION, **report})
    link.send(ended=report)


def _cause(error: Exception) -> str:
    """panda-python turns all of libfranka's exceptions into RuntimeError, so their words have to tell them apart."""
    text = " ".join(str(error).replace("libfranka: ", "").replace('"', "").split())
    if "reflex" in text:
        return f"reflex: {text}"
    if any(word in text.lower() for word in ("connection", "udp", "tcp", "net exception", "timeout")):
        return f"connection: {text}"
    return f"robot: {text}"


if __name__ == "__main__":
    _link = inherited()
    _thresholds = json.loads(sys.argv[4])
    serve(_link, sys.argv[2], sys.argv[3], _thresholds and Thresholds(*_thresholds))
    _link.close(linger=True)
