"""Site files as each release shipped them. The samples must never be edited."""

import tomllib
from pathlib import Path

import pytest

from forebay_sitefile.schema import load_site
from tests.studies.command import run

SAMPLES = sorted(Path(__file__).with_name("released").glob("*/*.toml"))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_it_passes_the_check_and_means_what_it_says(path):
    ending = run("check", path)
    assert ending.status == 0, ending.err

    written, loops = tomllib.loads(path.read_text(encoding="utf-8"))["loops"], load_site(path).loops
    assert list(loops) == list(written)
    for name, loop in loops.items():
        assert loop.algorithm.name.lower() == written[name].get("algorithm", "pipp")
        for signal in ("level", "output"):
            assert list(getattr(loop, signal).range) == written[name][signal]["range"]
