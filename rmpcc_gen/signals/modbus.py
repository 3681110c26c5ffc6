"""Signals on a Modbus TCP server, through pymodbus."""

from __future__ import annotations

import logging
import socket
from typing import Any

from rmpcc_gen.signals.device import DeviceError
from rmpcc_gen.signals.wiring import Input, Output, Wiring

_READERS = {
    "coil": "read_coils",
    "discrete_input": "read_discrete_inputs",
    "register": "read_holding_registers",
    "input_register": "read_input_registers",
}
_REFUSALS = {
    1: "it has no such function",
    2: "it has no such address",
    3: "it does not take that value",
    4: "it has failed",
    6: "it is busy",
    10: "it has no way to that unit",
    11: "that unit does not answer",
}


class ModbusDevice:
    """A request that gets no answer closes the connection, and the next opens a new one."""

    def __init__(self, wiring: Wiring) -> None:
        try:
            from pymodbus.client import ModbusTcpClient
        except ImportError as error:
            raise DeviceError(f"pymodbus cannot be loaded ({error}). Install it: pip install pymodbus") from None
        logging.getLogger("pymodbus").disabled = True
        logging.getLogger("pymodbus.logging").disabled = True
        assert wiring.modbus
        self._wiring, self._server = wiring, wiring.modbus
        self._client = ModbusTcpClient(self._server.host, port=self._server.port, timeout=wiring.timeout, retries=0)
        self._opened = False

    def write(self, name: str, value: float) -> None:
        output = self._wiring.outputs[name]
        if output.coil is not None:
            answer = self._request("write_coil", output.coil, bool(value))
        else:
            try:
                answer = self._request("write_register", output.holding_register, output.word(value))
            except ValueError as error:
                raise DeviceError(f"the output {name}: {error}") from None
        _require(answer, f"the output {name}", output)

    def read(self) -> dict[str, float]:
        values = {}
        for name, terminal in self._wiring.inputs.items():
            answer = self._ask(terminal)
            _require(answer, f"the input {name}", terminal)
            is_register = terminal.kind.endswith("register")
            values[name] = terminal.value(answer.registers[0]) if is_register else float(answer.bits[0])
        if not values:  # even a refusal shows that the server is there
            self._ask(next(iter(self._wiring.outputs.values())))
        return values

    def close(self) -> None:
        self._opened = False
        self._client.close()

    def _ask(self, terminal: Input | Output) -> Any:
        kind, address = terminal.place
        return self._request(_READERS[kind], address)

    def _request(self, function: str, *arguments: object) -> Any:
        from pymodbus.exceptions import ModbusException, ModbusIOException

        if not self._opened:
            self._connect()
        silent = False
        try:
            if self._client.connected:  # or else pymodbus would connect again, and hide that the server had gone
                return getattr(self._client, function)(*arguments, device_id=self._server.unit)
        except (ModbusException, OSError) as error:
            silent = isinstance(error, ModbusIOException) and self._client.connected
        self.close()
        raise DeviceError(f"no answer in {self._wiring.timeout:g} s" if silent else "the connection was lost")

    def _connect(self) -> None:
        try:
            self._opened = self._client.connect()
            if not self._opened:  # pymodbus does not say why
                socket.create_connection((self._server.host, self._server.port), self._wiring.timeout).close()
        except (OSError, UnicodeError) as error:
            raise DeviceError(f"cannot connect: {getattr(error, 'strerror', None) or error}") from None
        if not self._opened:
            raise DeviceError("cannot connect")


def _require(answer: Any, signal: str, terminal: Input | Output) -> None:
    if answer.isError():
        kind, address = terminal.place
        cause = _REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}")
        raise DeviceError(f"{signal}: the server refuses {kind} {address}: {cause}")
