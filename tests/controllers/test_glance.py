"""The fast way to read a block gives what its properties give."""

import math
import random

import numpy as np
import pytest

from forebay_controllers.glance import ATTRIBUTES, glance, one_by_one
from forebay_controllers.modes import WANTED, Mode
from tests.controllers.rig import LAWS, Rig, make, name

UPSETS = (
    {},
    {"level": math.nan},
    {"level": 0.02},
    {"second_level": 0.99},
    {"applied": 0.1},
    {"local": True, "applied": 1.0},
    {"other_writer": True},
    {"remote_fresh": True},
)


@pytest.mark.parametrize("inlet", [False, True])
@pytest.mark.parametrize("law", LAWS, ids=name)
def test_a_glance_agrees_with_the_properties(law, inlet):
    keys = {"inlet": True} if inlet else {}
    block = make(law, has_second=True, output_limits=(0.05, 0.95), **keys)
    rig, chance = Rig(block), random.Random(law)
    block.set_remote_output(0.9)
    block.set_remote_setpoint(0.3)
    modes = [each for each in WANTED if each is not Mode.REMOTE_SETPOINT or block.law.takes_remote_setpoint]
    fast, ordinary = [], []
    for mode in modes:
        for upset in UPSETS:
            block.set_mode(mode)
            rig.flow = chance.random()
            for _ in range(15):
                rig.scan(**{"second_level": rig.level} | upset)
                fast.append(glance(block))
                ordinary.append(one_by_one(block))
    np.testing.assert_array_equal(fast, ordinary)
    assert np.shape(fast)[1] == len(ATTRIBUTES)
