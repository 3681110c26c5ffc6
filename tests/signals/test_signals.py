"""Outputs and inputs, by callbacks and against pymodbus's own server. Topics are in tests/ros2."""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import pytest
from signals.plc import HANG, HOST, Plc

from rmpcc_gen import ToolPath, connect
from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.inputs.config import validate
from rmpcc_gen.signals import Callbacks, SignalFault, Signals, Wiring
from rmpcc_gen.signals.device import DeviceError
from rmpcc_gen.signals.modbus import ModbusDevice

OUTPUTS = {
    "process": {"coil": 0},
    "clamp": {"coil": 1},
    "conveyor": {"coil": 2, "safe": 0},
    "power": {"register": 3, "scale": 100, "signed": True},
}
INPUTS = {
    "door": {"discrete_input": 1},
    "heat": {"input_register": 2, "scale": 10, "signed": True},
    "go": {"coil": 9},
    "count": {"register": 9},
}
SCRIPT = """
import sys
from rmpcc_gen.signals import Signals, Wiring
signals = Signals.open(Wiring.model_validate_json(sys.argv[1]))
signals.set("clamp", 1)
signals.set("conveyor", 1)
signals.update(0, 1)
sys.stdin.read()
"""


@pytest.fixture
def plc():
    with closing(Plc()) as plc:
        yield plc


def wiring_of(plc, **changes):
    values = {"modbus": {"host": HOST, "port": plc.port}, "outputs": OUTPUTS, "inputs": INPUTS, "timeout": 60}
    return validate(Wiring, values | changes, "io")


def run(signals, condition, output=1.0):
    """As a loop would, with a period that ends when a worker reports."""
    deadline = time.monotonic() + HANG
    while True:
        signals.update(0.0, output)
        if condition():
            return
        assert time.monotonic() < deadline, "it never happened"
        select.select([channel._link._socket for channel in signals._channels], [], [], 0.01)


def test_every_kind_of_place_is_written_and_read(plc):
    with closing(Signals.open(wiring_of(plc))) as signals, plc.client() as other:
        assert [signals.get(name) for name in INPUTS] == [1, -15, 0, 0] and not plc.writes
        for value in (1, 0, 1):
            signals.set("clamp", value)
        signals.set("power", -2.5)
        assert not signals.settled
        run(signals, lambda: signals.settled)
        assert plc.values("coil", 1) == [1, 0, 1] and other.read_holding_registers(3).registers == [65536 - 250]
        other.write_coil(9, True)
        other.write_register(9, 40000)
        run(signals, lambda: signals.get("go") and signals.get("count") == 40000)


def test_the_end_turns_the_process_off_first_and_leaves_the_clamp(plc):
    with closing(Signals.open(wiring_of(plc))) as signals, plc.client() as other:
        signals.set("clamp", 1)
        signals.set("conveyor", 1)
        run(signals, lambda: signals.settled and plc.values("coil", 0))
        signals.make_safe()
        signals.update(0.0, 1.0)
        signals.set("conveyor", 1)
        signals.close()
        assert other.read_coils(0, count=3).bits[:3] == [False, True, False]
    assert plc.writes[-2:] == [("coil", 0, 0), ("coil", 2, 0)] and signals.facts()["left_safe"]


def test_a_script_that_fails_in_a_seam_leaves_the_process_off_and_the_clamp_shut(plc, load, tmp_path):
    controller, io = load("panda"), wiring_of(plc).model_dump(exclude_unset=True, by_alias=True)
    with pytest.raises(KeyError), connect(controller, plant="kinematic", io=io, out=tmp_path, report=False) as arm:
        arm.signals.set("clamp", arm.signals.get("door"))
        controller.follow(ToolPath([[0, 0, 0], [0, 0.1, 0]], relative=True, outputs=[1, 0]), speed=0.01)
        while not arm.step().output:
            pass
        plc.until(lambda: plc.values("coil", 0)[-1:] == [1])
        raise KeyError("the script's own fault")
    with plc.client() as other:
        assert other.read_coils(0, count=2).bits[:2] == [False, True]
    assert arm.summary["outcome"] == "fault"


def test_a_run_that_is_called_off_writes_nothing(plc):
    Signals.open(wiring_of(plc)).close()
    assert not plc.writes


def test_a_silent_loop_loses_its_process_output_and_a_killed_one_ends_safe(plc):
    command = [sys.executable, "-c", SCRIPT, wiring_of(plc).model_dump_json(by_alias=True)]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as script:
        try:
            plc.until(lambda: plc.values("coil", 0) == [1, 0] and plc.values("coil", 2) == [1])
        finally:
            script.kill()
    plc.until(lambda: plc.values("coil", 2) == [1, 0])
    assert plc.values("coil", 1) == [1]


@pytest.mark.parametrize(("number", "words"), [(signal.SIGKILL, "has died"), (signal.SIGTERM, "end by SIGTERM")])
def test_a_worker_that_is_ended_is_a_fault_and_still_leaves_the_process_off(plc, number, words):
    with closing(Signals.open(wiring_of(plc))) as signals:
        run(signals, lambda: plc.values("coil", 0))
        os.kill(signals._channels[0]._process.pid, number)
        with pytest.raises(SignalFault, match=f"signal: Modbus at {HOST}:{plc.port}: .*{words}"):
            run(signals, lambda: False)
        plc.until(lambda: plc.values("coil", 0)[-1] == 0)
    assert signals.facts()["left_safe"]


@pytest.mark.parametrize("inputs", [INPUTS, {}])
def test_a_lost_server_is_a_fault_and_is_made_safe_when_it_returns(plc, inputs):
    # From pymodbus 3.17, a request that is under way waits out its timeout even if the connection is lost.
    with closing(Signals.open(wiring_of(plc, inputs=inputs, timeout=5))) as signals:
        run(signals, lambda: plc.values("coil", 0))
        plc.stop()
        with pytest.raises(SignalFault, match=r"connection was lost|cannot connect|no answer in 5 s"):
            run(signals, lambda: False)
        plc.start()
        plc.until(lambda: plc.values("coil", 2) == [0] and plc.values("coil", 0)[-1] == 0)
    assert signals.facts()["left_safe"]


def test_a_server_that_has_started_again_is_not_connected_to_in_silence(plc):
    with closing(ModbusDevice(wiring_of(plc, timeout=5))) as device:
        device.write("clamp", 1)
        plc.stop()
        plc.start()
        with pytest.raises(DeviceError, match="the connection was lost"):
            device.read()
        assert device.read()["door"] == 1


def test_a_server_that_hangs_does_not_hold_the_loop_and_is_not_called_safe(plc, capsys):
    with closing(Signals.open(wiring_of(plc, outputs={"process": {"coil": 0}}, timeout=1.0))) as signals:
        plc.answering.clear()
        with pytest.raises(SignalFault, match="no answer in 1 s"):
            run(signals, lambda: False)
    assert not signals.facts()["left_safe"] and "The process may be on" in capsys.readouterr().err


def test_what_a_server_refuses_is_named(plc):
    with pytest.raises(SetupError, match="the input door: the server refuses discrete_input 999: it has no such addr"):
        Signals.open(wiring_of(plc, inputs={"door": {"discrete_input": 999}}))
    with closing(Signals.open(wiring_of(plc, outputs={"process": {"register": 0, "scale": 100}}))) as signals:
        run(signals, lambda: 150 in plc.values("register", 0), output=1.5)
        with pytest.raises(SignalFault, match=r"1000 does not fit register 0, which holds 0 to 655\.35"):
            run(signals, lambda: False, output=1000)
    assert plc.values("register", 0)[-1] == 0
    plc.stop()
    with pytest.raises(SetupError, match=f"io: Modbus at {HOST}:{plc.port}: cannot connect: Connection refused"):
        Signals.open(wiring_of(plc))
    plc.start()


def test_a_callback_that_blocks_does_not_hold_the_loop():
    entered, free, written = threading.Event(), threading.Event(), []

    def slow(value):
        entered.set()
        free.wait(HANG)
        written.append(value)

    with closing(Signals.open(Wiring(timeout=60), Callbacks({"process": slow}))) as signals:
        run(signals, entered.is_set)
        for output in range(2, 50):
            signals.update(0.0, output)
        assert not written
        free.set()
        run(signals, lambda: 49 in written, output=49)
    assert [value for value in written if value] == [1, 49] and written[-1] == 0


@pytest.mark.parametrize("make", [lambda c: Signals.open(Wiring(timeout=60), c), lambda c: Signals.simulated({}, c)])
def test_a_callback_that_raises_is_a_fault_once_and_turns_the_process_off(make):
    written = []
    with closing(make(Callbacks({"process": written.append, "clamp": lambda value: 1 / value}))) as signals:
        run(signals, lambda: written)
        signals.set("clamp", 0)
        with pytest.raises(SignalFault, match="signal: the callbacks: the output clamp: ZeroDivisionError"):
            run(signals, lambda: False)
        signals.update(0.0, 1.0)
    assert written[0] == 1 and written[-1] == 0


def test_a_simulation_follows_its_timelines_and_beats():
    beats = []
    signals = Signals.simulated({"door": [(0.2, 1), (0.3, 0)]}, Callbacks({"heartbeat": beats.append}))
    seen = []
    for period in range(40):
        signals.update(period * 0.01, 0.0)
        seen.append(signals.get("door"))
    assert seen == [0] * 20 + [1] * 10 + [0] * 10 and beats == [0, 1, 0, 1]
    signals.set("anything", 3)
    assert signals.settled and signals.values == {"anything": 3}
    with pytest.raises(InputError, match=r"no input 'dor'.*door"):
        signals.get("dor")
    with pytest.raises(InputError, match="the loop drives it"):
        signals.set("process", 1)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"outputs": {"a": {"coil": 0}}}, "a is a Modbus coil, so give its server"),
        ({"outputs": {"a": {}}}, "outputs.a: needs exactly one of coil, register, topic"),
        ({"inputs": {"a": {"coil": 0, "topic": "a"}}}, "inputs.a: needs exactly one"),
        ({"outputs": {"a": {"discrete_input": 0}}}, "outputs.a.discrete_input: unknown key"),
        ({"outputs": {"a": {"topic": "a", "scale": 2}}}, "are for a register"),
        ({"outputs": {"a": {"topic": "x"}, "b": {"topic": "x"}}}, "the outputs a and b are both topic x"),
        ({"outputs": {"process": {"topic": "x", "safe": 1}}}, "always ends at 0"),
        ({"outputs": {"a": {"register": 0, "safe": -1}}}, "-1 does not fit register 0"),
    ],
)
def test_wrong_wiring_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        validate(Wiring, values, "io")
