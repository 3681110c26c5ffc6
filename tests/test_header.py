"""The layouts that Python reads from the C, against the compiler's."""

import ctypes
import re
import subprocess

import pytest

from rmpcc_gen import header


def test_every_public_struct_is_laid_out_as_the_compiler_does(tmp_path):
    names = re.findall(r"typedef struct \{[^{}]*\} (\w+);", header.PUBLIC.read_text())
    expected = {}
    for name in names:
        kind = header.structure(name, RMPCC_JOINTS=5)
        expected[f"sizeof({name})"] = ctypes.sizeof(kind)
        for member, _ in kind._fields_:
            expected[f"offsetof({name}, {member})"] = getattr(kind, member).offset
            expected[f"sizeof((({name} *)0)->{member})"] = getattr(kind, member).size
    for name in "status", "cause", "mode":
        expected |= {f"RMPCC_{member.upper()}": number for number, member in enumerate(header.enum(name))}
    checks = [f'_Static_assert({expression} == {value}, "");' for expression, value in expected.items()]
    (tmp_path / "rmpcc_build.h").write_text("#define RMPCC_JOINTS 5\ntypedef int rmpcc_settings;\n")
    (tmp_path / "check.c").write_text("\n".join(["#include <stddef.h>", '#include "rmpcc.h"', *checks]))
    command = ["cc", "-fsyntax-only", f"-I{tmp_path}", f"-I{header.PUBLIC.parent}", tmp_path / "check.c"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {"rmpcc_obstacle", "rmpcc_path", "rmpcc_result"} <= set(names)


def test_a_packer_leaves_the_members_that_it_is_not_given_zero():
    packed = header.Layout("rmpcc_path").packer("laps", "envelope", "guide").pack(3, 1, 2, 3, 4, 5, *[0] * 10, 64, 7)
    path = header.structure("rmpcc_path").from_buffer_copy(packed)
    assert (path.laps, path.envelope.arm_speed, path.guide.values, path.guide.rows) == (3, 5, 64, 7)
    assert (path.table, path.speed, path.approach.rows) == (None, 0, 0)
    with pytest.raises(AssertionError, match="order"):
        header.Layout("rmpcc_path").packer("laps", "rows")
