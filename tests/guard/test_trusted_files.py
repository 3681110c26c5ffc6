"""docs/safety.md lists the files that the promise rests on. They must use nothing of the policy's."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
CORE = ROOT / "rmpcc_gen/core"
GENERATED = {"sizes.h", "rmpcc_build.h"}
BOUNDARY = "policy.h"


def listed():
    section = (ROOT / "docs/safety.md").read_text().split("## The code that this rests on")[1].split("\n## ")[0]
    cells = re.findall(r"(?m)^\| (`.*?) \|", section)
    patterns = re.findall(r"`([^`]+)`", " ".join(cells))
    assert all(any(CORE.glob(pattern)) for pattern in patterns)
    return {str(file.relative_to(CORE)) for pattern in patterns for file in CORE.glob(pattern)}


def included(name):
    return set(re.findall(r'(?m)^#include "([^"]+)"', (CORE / name).read_text())) - GENERATED


def test_they_include_only_one_another():
    trusted = listed()
    assert {name: others for name in trusted if (others := included(name) - trusted)} == {}


def test_the_code_behind_each_of_their_headers_is_listed_too():
    trusted = listed()
    sources = {name[:-1] + "c" for name in trusted - {BOUNDARY} if name.endswith(".h")}
    assert {name for name in sources if (CORE / name).exists()} <= trusted


def test_the_policy_and_its_tuning_are_not_among_them():
    theirs = ("policy/", "reference/", "avoidance/", "solver/", "planning/", "tuning.h", "distance/network")
    assert [name for name in listed() if name.startswith(theirs)] == []
    assert [name for name in listed() if name.startswith("guard/") and BOUNDARY in included(name)] == []
