"""pymodbus's own server on loopback, with what was written to it."""

import asyncio
import threading

from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

HOST = "127.0.0.1"
HANG = 120  # seconds
WRITES = {5: "coil", 6: "register"}


class Plc:
    """It has 16 of each kind. Discrete input 1 is on, and input register 2 holds -150."""

    def __init__(self):
        self.writes = []  # each one's kind, address and value
        self.answering = threading.Event()
        self.answering.set()
        self.port = 0
        self._news = threading.Condition()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        blocks = [
            SimData(0, values=[False] * 16, datatype=DataType.BITS),
            SimData(0, values=[False, True] + [False] * 14, datatype=DataType.BITS),
            SimData(0, values=[0] * 16, datatype=DataType.REGISTERS),
            SimData(0, values=[0, 0, 65536 - 150] + [0] * 13, datatype=DataType.REGISTERS),
        ]
        self._device = SimDevice(1, tuple([block] for block in blocks))
        self.start()

    def start(self):
        async def listen():
            self._server = ModbusTcpServer(self._device, address=(HOST, self.port), trace_pdu=self._trace)
            await self._server.serve_forever(background=True)
            self.port = self._server.transport.sockets[0].getsockname()[1]

        asyncio.run_coroutine_threadsafe(listen(), self._loop).result(HANG)

    def stop(self):
        asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result(HANG)

    def close(self):
        self.answering.set()
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def values(self, kind, address):
        return [value for *place, value in self.writes if place == [kind, address]]

    def until(self, condition):
        with self._news:
            assert self._news.wait_for(condition, HANG), self.writes

    def client(self):
        return ModbusTcpClient(HOST, port=self.port, timeout=HANG)

    def _trace(self, sending, pdu):
        self.answering.wait()
        if sending and pdu.function_code in WRITES:
            kind = WRITES[pdu.function_code]
            values = pdu.bits if kind == "coil" else pdu.registers
            with self._news:
                self.writes.append((kind, pdu.address, int(values[0])))
                self._news.notify_all()
        return pdu
