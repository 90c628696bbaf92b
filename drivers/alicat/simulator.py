"""An Alicat controller, set to SCCM, that doses into the simulated world."""

import asyncio
import re

from drivers.alicat.settings import AlicatSettings
from drivers.bench.simulator import WIRE_FAULTS, Bench, Fault, Simulator
from drivers.core.lines import LineSplitter

_GAS_CONSTANT = 8.314463  # J/(mol K)
_NORMAL_M3_MOL = 0.02241397
_NOISE = 0.002  # of the flow
_LOOK_EVERY_S = 5.0  # for a cylinder that runs empty while nobody polls


class AlicatSimulator(Simulator[AlicatSettings]):
    faults = WIRE_FAULTS | {Fault.EMPTY_CYLINDER}

    def __init__(self, settings: AlicatSettings, bench: Bench) -> None:
        super().__init__(settings, bench)
        self.setpoint_sccm = 0.0
        self.setpoint_writes = 0
        self.held_shut = False
        standard_m3_mol = _GAS_CONSTANT * (settings.standard_temperature_c + 273.15) / settings.standard_pressure_pa
        self._mln_per_scc = _NORMAL_M3_MOL / standard_m3_mol
        self._full_scale_sccm = round(settings.full_scale_mln_min / self._mln_per_scc + 0.005, 2)
        self._flow_sccm = 0.0
        self._lines = LineSplitter(max_bytes=80)

    def power_cut(self) -> None:
        """Come back without the setpoint."""
        self.setpoint_sccm, self.held_shut = 0.0, False
        self._settle()

    async def run(self) -> None:
        while True:
            self._settle()
            await asyncio.sleep(max(_LOOK_EVERY_S, self.bench.min_interval_s))

    def receive(self, data: bytes) -> None:
        for line in self._lines.feed(data):
            text = line.decode("ascii", "replace").upper()
            if text[0] == self.settings.address:
                reply = self._answer(text[1:].replace(" ", ""))
                self.send(f"{text[0]} {reply}\r".encode() if reply else b"?\r")

    def _answer(self, command: str) -> str | None:
        facts = {
            "VE": "  10v20.0-R24 Jan  9 2025,15:04:07",
            "FPF5": f"{self._full_scale_sccm:+07.2f} 12 SCCM",
            "LS": f"{self.setpoint_sccm:+07.2f} {self.setpoint_sccm:+07.2f} 12 SCCM",
            "R122": "  122 = 37",
        }
        if command in facts:
            return facts[command]
        if re.fullmatch(r"S\d+\.?\d*", command):
            self.setpoint_sccm = min(float(command[1:]), self._full_scale_sccm)
            self.setpoint_writes += 1
        elif command in ("HC", "C"):
            self.held_shut = command == "HC"
        elif command:
            return None
        self._settle()
        flow = self._flow_sccm * self.bench.random.gauss(1, _NOISE)
        numbers = " ".join(f"{number:+07.2f}" for number in (14.62, 21.89, 0.995 * flow, flow, self.setpoint_sccm))
        return f"{numbers}     N2{' HLD' if self.held_shut else ''}"

    def _settle(self) -> None:
        flow = 0.0 if self.held_shut or Fault.EMPTY_CYLINDER in self.bench.faults else self.setpoint_sccm
        if flow != self._flow_sccm:
            self._flow_sccm = flow
            self.bench.world.dose(flow * self._mln_per_scc)
