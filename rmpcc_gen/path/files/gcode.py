"""A three-axis G-code program as a path. Words mean what they do in LinuxCNC, or for a printer in Marlin."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import check_size, line_numbers, split_lines
from rmpcc_gen.path.files import gcode_poses, gcode_printer
from rmpcc_gen.path.files.gcode_arcs import Arc
from rmpcc_gen.path.files.gcode_poses import Poses
from rmpcc_gen.path.files.gcode_words import Block, Refusal, code_of, command, parse_block
from rmpcc_gen.path.quaternions import DOWN
from rmpcc_gen.path.source import Source

MAX_BYTES = 100_000_000
MAX_LINES = 2_000_000

_MOTIONS = (0, 1, 2, 3)
_MODES: dict[float, str] = {  # by G code, the group of which one is in force
    **dict.fromkeys((*_MOTIONS, 80), "motion"),
    **dict.fromkeys((17, 18, 19), "plane"),
    **dict.fromkeys((20, 21), "units"),
    **dict.fromkeys((90, 91), "distance"),
    **dict.fromkeys((90.1, 91.1), "centre"),
    **dict.fromkeys((54, 55, 56, 57, 58, 59), "origin"),
}
_NO_EFFECT = (8, 15, 40, 43, 49, 69, 94, 97, 98, 99)  # on where the tool's tip goes
_BLENDING = (61, 61.1, 64)
_MACHINE_MOVES = (28, 30, 53)  # to places that only the machine knows
_SUBPROGRAMS = (97, 98, 99)
_OPERATOR = (0, 6, 60)  # the machine waits, or changes its tool or pallet
_COOLANT = (7, 8, 9)
_UNSURE_DWELL = 10  # from here a whole number after P may be milliseconds; fewer of those would be no dwell at all

_EXTRUDER_ALONE = "the extruder moves while the tool stands, which is not carried out"
_AFTER_LEAVING = "comes after the machine has left the work, and is skipped"


def read_gcode(file: Path, text: str, format: str | None) -> tuple[dict[str, Any], Source]:
    """The arguments of `ToolPath`. The tool points down the program's z axis, and is free to spin."""
    check_size(file, MAX_BYTES, "G-code")
    machine = _Machine(gcode_printer.dialect_of(text, format))
    for number, line in enumerate(split_lines(file, text, MAX_LINES), 1):
        try:
            machine.run(code_of(line), number)
        except Refusal as refusal:
            raise InputError(f"{file}, line {number}: {refusal}") from None
    table = machine.poses.table()
    if len(table) < 2:
        raise InputError(f"{file}: has no moves between known points; expected G0 to G3 with X, Y or Z")
    arguments = {
        "positions": table[:, gcode_poses.POSITION],
        "quaternions": np.tile(DOWN, (len(table), 1)),
        "free_axis": True,
        "interpolation": "linear",
        "speeds": table[:, gcode_poses.SPEED],
        "outputs": table[:, gcode_poses.OUTPUT],
        "dwells": table[:, gcode_poses.DWELL],
    }
    if not np.isnan(table[:, gcode_poses.CORNER_CUT]).all():
        arguments["corner_cuts"] = table[:, gcode_poses.CORNER_CUT]
    warnings = tuple(f"{file}, {line_numbers(lines)}: {cause}" for cause, lines in machine.warnings.items())
    return arguments, Source(file, table[:, gcode_poses.LINE].astype(int), has_units=True, warnings=warnings)


class _Machine:
    """Each step of `run` takes the words that it uses out of the block, so that the rest can be named."""

    def __init__(self, dialect: gcode_printer.Dialect) -> None:
        self._dialect = dialect
        self._is_printer = dialect.is_printer
        self.poses = Poses()
        self.warnings: dict[str, list[int]] = defaultdict(list)  # the lines of each
        self._line = 0
        self._modes: dict[str, float] = {"motion": 80, "plane": 17, "distance": 90, "centre": 91.1}
        self._at = [0.0, 0.0, 0.0]
        self._known: set[str] = set()  # the axes that the program has given
        self._placed = 0  # the line that last moved the tool
        self._feed: float | None = None  # m/s
        self._power = 1.0
        self._switch = ""  # the code that gives the output
        self._on = False
        self._extruder = gcode_printer.Extruder()
        self._corner_cut = math.nan  # as ToolPath takes it
        self._has_worked = False
        self._interruption = ""  # why no more work may follow
        self._has_left = False  # the machine has gone from the work to a place of its own
        self._ended = False

    def run(self, code: str, line: int) -> None:
        self._line = line
        if self._is_printer and self._run_printers_own(code):
            return
        block = parse_block(code, self._dialect.extrudes)
        block.words.pop("N", None)
        if self._ended:
            if block.g or not block.words.keys().isdisjoint("XYZ"):
                self._warn("comes after the program's end, and is not carried out")
            return
        if block.words.keys() == {"O"} and not self._placed:  # the program's number
            return
        self._set_modes(block)
        self._run_m_codes(block)
        if 4 in block.g:
            self._dwell(block)
        self._set_rates(block)
        for homing in set(block.g).intersection(_MACHINE_MOVES):
            self._leave_work(f"G{homing:g}", block.words)
            block.words.clear()
        self._move(block)
        for letter in block.words:
            if letter in "ABCUVW":
                raise Refusal(f"the axis {letter} is not supported; only X, Y and Z are")
            if letter in "IJKR":
                raise Refusal(f"{letter} has no meaning here; it belongs to a G2 or G3 arc in a plane that has it")
            self._warn(f"the word {letter} is not read")

    @property
    def _scale(self) -> float:
        return 0.0254 if self._modes.get("units") == 20 else 0.001

    @property
    def _output(self) -> float:
        if not self._on:
            return 0.0
        return self._power if self._switch == "M3" else 1.0

    def _warn(self, cause: str) -> None:
        if self.warnings[cause][-1:] != [self._line]:
            self.warnings[cause].append(self._line)

    def _run_printers_own(self, code: str) -> bool:
        """Whether the line is one that only a printer has. None of those is part of the path."""
        name = command(code)
        if gcode_printer.has_more_commands(name, code):
            return False
        if name in gcode_printer.OFFSETS:
            raise Refusal(f"{name} changes the origin, but a path has only one `frame`")
        if name in gcode_printer.HOMING:
            self._leave_work(name, code if name == "G28" else "")
        elif name in gcode_printer.RETRACTS:
            self._warn(_EXTRUDER_ALONE)
        elif not name or name in gcode_printer.AS_ON_ANY_MACHINE or re.fullmatch(r"G[\d.]+", name):
            return False
        else:
            self._warn(f"{name[:60]} is not carried out")
            if name in gcode_printer.WAITS:
                self._interrupt(f"{name} on line {self._line}, for which the arm cannot wait")
        return True

    def _leave_work(self, name: str, letters: Container[str]) -> None:
        """Before the work, the path begins afresh after this. After the work, it ends here.

        The axes among `letters` move, or all of them if there is none.
        """
        self._warn(f"{name} goes to a place that only the machine knows, and is skipped")
        if self._has_worked:
            self._interrupt(f"{name} on line {self._line}, which goes to a place that only the machine knows")
            self._has_left = True
            return
        if self.poses:
            self._warn(f"the moves before {name} are skipped too")
        self.poses = Poses()
        for axis in [axis for axis in "XYZ" if axis in letters] or "XYZ":
            self._at["XYZ".index(axis)] = 0.0
            self._known.discard(axis)

    def _interrupt(self, cause: str) -> None:
        if self._has_worked and not self._interruption:
            self._interruption = cause

    def _set_modes(self, block: Block) -> None:
        given: dict[str, float] = {}
        for code in block.g:
            if code in _MODES:
                if given.setdefault(_MODES[code], code) != code and 80 not in (code, given[_MODES[code]]):
                    raise Refusal(f"G{given[_MODES[code]]:g} and G{code:g} contradict each other")
                given[_MODES[code]] = min(code, given[_MODES[code]])  # G80 may stand beside a motion
            elif code == 92 and block.words.keys() == {"E"}:
                self._extruder.count = block.words.pop("E")
            elif code not in (4, *_BLENDING, *_MACHINE_MOVES, *_NO_EFFECT):
                raise Refusal(f"G{code:g} is not supported; the moves that can be followed are G0, G1, G2 and G3")
        if self._known and given.get("origin") not in (None, self._modes.get("origin", 54)):
            raise Refusal(f"G{given['origin']:g} changes the origin after a move, but a path has only one `frame`")
        if given.get("units") == 20 and "units" not in self._modes and self._feed:
            self._feed *= 25.4  # it was given before its unit
        if 43 in block.g:
            block.words.pop("H", None)
        self._modes |= given
        for code in set(block.g).intersection(_BLENDING):
            self._set_blending(code, block)

    def _set_blending(self, code: float, block: Block) -> None:
        """G64 alone leaves it to the path. Its Q lets a machine merge lines, which is never done here."""
        if code != 64:
            self._corner_cut = 0.0
            return
        block.words.pop("Q", None)
        self._corner_cut = block.words.pop("P", 0) * self._scale or math.nan
        if self._corner_cut < 0:
            raise Refusal("the P of G64 must not be negative")

    def _run_m_codes(self, block: Block) -> None:
        for code in block.m:
            if code in (3, 4, 5):
                self._set_switch("M3", code != 5)
            elif code in (62, 63, 64, 65):
                self._set_switch(f"M62 P{block.words.pop('P', 0):g}", code in (62, 64))
            elif code in (82, 83):
                self._extruder.is_relative = code == 83
            elif code in (2, 30):
                self._ended = True
            elif code in _SUBPROGRAMS:
                raise Refusal(f"M{code:g} calls or ends a subprogram, which is not supported")
            else:
                self._pass_over(code, block)

    def _set_switch(self, switch: str, on: bool) -> None:
        """The spindle gives the output, or else the extruder or digital output that is first turned on."""
        if on and switch == "M3" and self._switch not in ("", "M3") and not self._has_worked:
            self._warn(f"M3 gives the path's one output, so {self._switch} is not carried out")
            self._switch = ""
        if on and not self._switch:
            self._switch = switch
        if switch == self._switch:
            self._on = on
        elif on:
            self._warn(f"{switch} is not carried out, since the path has one output, which {self._switch} gives")

    def _pass_over(self, code: float, block: Block) -> None:
        self._warn(f"M{code:g} is not carried out")
        if code in _OPERATOR:
            block.words.pop("T", None)
            self._interrupt(f"M{code:g} on line {self._line}, for which the arm cannot wait")
        elif code not in (1, *_COOLANT) and not block.g:  # the line's words are the code's own
            if not block.words.keys().isdisjoint("XYZ"):
                raise Refusal(f"M{code:g} is not known, so its X, Y or Z may or may not be a move")
            block.words.clear()

    def _set_rates(self, block: Block) -> None:
        if "F" in block.words:
            self._feed = block.words.pop("F") * self._scale / 60
        if "S" in block.words:
            self._power = block.words.pop("S")
            if self._power < 0:
                raise Refusal("S must not be negative")

    def _dwell(self, block: Block) -> None:
        letters = [letter for letter in "PXS" if letter in block.words]
        self._set_switch("E", False)  # an extruder stands while the tool does
        if self._is_printer and not letters:  # it only waits for the moves so far
            return
        if not letters or any(code in _MOTIONS for code in block.g):
            raise Refusal("G4 needs its seconds, as in `G4 P0.5`, and a line without a move")
        letter = letters[0]
        seconds = block.words.pop(letter)
        if seconds < 0:
            raise Refusal("a dwell must not be negative")
        if letter != "S":
            seconds *= self._dwell_unit(letter, seconds, block)
        self._set_rates(block)
        if self._has_left:
            self._warn(_AFTER_LEAVING)
        elif self.poses or {"X", "Y"} <= self._known:
            self._start()
            self.poses.dwell(seconds, self._output)
        else:
            self._warn("the dwell is not made, since the path has not begun")

    def _dwell_unit(self, letter: str, value: float, block: Block) -> float:
        """In seconds. Every machine tool takes a number with a point for seconds, and no printer has such a number."""
        unit = self._dialect.dwell_unit
        if unit == 1 or (unit and letter == "P" and value.is_integer()):
            return unit
        has_point = re.search(rf"{letter}[ \t+]*\d*\.", block.text)
        if unit is None and (has_point or value < _UNSURE_DWELL):
            return 1.0
        choice = "" if unit else "give `format: linuxcnc` for seconds or `format: marlin` for milliseconds, or "
        raise Refusal(
            f"{letter}{value:g} is seconds on some machines and milliseconds on others; {choice}write the seconds "
            f"after S, as S{value:g} or S{value / 1000:g}"
        )

    def _move(self, block: Block) -> None:
        motion = self._modes["motion"]
        given = {axis: block.words.pop(axis) for axis in "XYZ" if axis in block.words}
        is_arc = motion in (2, 3)
        end = self._target(given)
        is_circle = is_arc and not block.words.keys().isdisjoint("IJKR")
        works = self._extrude(block, is_circle or end != self._at) if self._dialect.extrudes else motion != 0
        if not given and not is_circle:
            return
        self._check_move(motion, works)
        if self._has_left:
            self._warn(_AFTER_LEAVING)
            block.words.clear()
        elif not self._only_places_tool(motion, given, works):
            self._start()
            if self._modes["distance"] == 90 and (assumed := given.keys() - self._known):
                self._warn(f"{', '.join(sorted(assumed))} has not been given before, and is taken to have been 0")
            speed, output = self._rates(motion)
            for point in self._arc(block, end) if is_arc else ():
                self.poses.move(point, self._line, speed, output, self._corner_cut)
            self.poses.move(end, self._line, speed, output, self._corner_cut)
            self._has_worked |= works
        elif works and (self._output or len(given) < 3):
            self._warn("the program does not say where this move starts, so the path begins at its end")
        self._at = end
        self._known |= given.keys()
        self._placed = self._line

    def _extrude(self, block: Block, moves: bool) -> bool:
        """Whether a printer works in this move, as it does while it feeds filament or has its spindle on."""
        fed = self._extruder.feed(block.words.pop("E", None), relative=self._modes["distance"] == 91)
        if fed and not moves:
            self._warn(_EXTRUDER_ALONE)
        self._set_switch("E", moves and fed > 0)
        if self._extruder.changes_to(block.words.get("T")):
            self._interrupt(f"the change of extruder on line {self._line}, which the arm cannot make")
        return moves and (fed > 0 or self._on)

    def _check_move(self, motion: float, works: bool) -> None:
        if motion not in _MOTIONS:
            raise Refusal("has a coordinate, but no G0, G1, G2 or G3 is in force")
        if works and self._interruption:
            raise Refusal(f"the program goes on after {self._interruption}; split it")
        if motion and self._feed is not None and self._feed <= 0:
            raise Refusal("the feed F must be above 0")
        if "units" not in self._modes and not self._placed and not self._is_printer:
            self._warn("no G20 or G21 comes before the first move, so lengths are read as millimetres")

    def _target(self, given: dict[str, float]) -> list[float]:
        end = list(self._at)
        for axis, value in given.items():
            index = "XYZ".index(axis)
            end[index] = value * self._scale + (end[index] if self._modes["distance"] == 91 else 0)
        return end

    def _only_places_tool(self, motion: float, given: dict[str, float], works: bool) -> bool:
        """Whether the move starts at a place that the program does not know. The path then begins at its end."""
        if self.poses or self._modes["distance"] == 91:
            return False
        if motion in (0, 1) and not works:
            return not given.keys() | {"X", "Y"} <= self._known
        return motion == 1 and not self._known

    def _start(self) -> None:
        if not self.poses:
            self.poses.start(self._at, self._placed or self._line)

    def _rates(self, motion: float) -> tuple[float, float]:
        """The speed and output of a move."""
        if motion == 0:
            if self._output:
                self._warn("the tool is on, but the output is off during a rapid move")
            return math.inf, 0.0
        if self._feed is None:
            self._warn("no feed F has been given, so the move is made at the job's speed")
        return self._feed or math.inf, self._output

    def _arc(self, block: Block, end: list[float]) -> list[list[float]]:
        arc = Arc(self._at, end, int(self._modes["plane"]), clockwise=self._modes["motion"] == 2)
        letters = ["IJK"[axis] for axis in arc.axes]
        if block.words.get(letters[2]) == 0:
            del block.words[letters[2]]
        given = [letter for letter in letters[:2] if letter in block.words]
        if bool(given) == ("R" in block.words):
            raise Refusal(f"an arc in this plane needs either its centre, {' and '.join(sorted(letters[:2]))}, or R")
        if not given:
            centre = arc.centre_for(block.words.pop("R") * self._scale)
        elif self._modes["centre"] == 90.1 and len(given) < 2:
            raise Refusal("with G90.1 an arc needs both coordinates of its centre")
        else:
            centre = self._scale * complex(block.words.pop(letters[0], 0), block.words.pop(letters[1], 0))
            centre += arc.in_plane(self._at) if self._modes["centre"] == 91.1 else 0
        points = arc.points(centre, block.words.pop("P", 1), self.poses.remaining)
        if points is None:
            raise Refusal(gcode_poses.TOO_MANY)
        return list(points.tolist())
