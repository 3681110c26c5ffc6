import re
from pathlib import Path

import yaml

from rmpcc_gen.ocp.settings import ControllerConfig


def test_the_reference_has_every_key_and_its_default():
    page = (Path(__file__).parents[2] / "docs/configuration.md").read_text("utf-8")
    keys = page[page.index("## Keys") : page.index("## Environment")]
    documented = {
        key: yaml.safe_load(value) for key, value in re.findall(r"^\| `(.+?)` \| (.+?) \|", keys, re.MULTILINE)
    }
    defaults = {}
    for key, value in ControllerConfig().model_dump(mode="json", exclude={"name"}).items():
        defaults |= {f"{key}.{name}": item for name, item in value.items()} if isinstance(value, dict) else {key: value}
    assert documented == defaults
