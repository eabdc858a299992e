"""Bad problems get one message that quotes the fault."""

import pytest

import rbdo
from rbdo import Variable
from reliability import Normal
from reliability.errors import InputError


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"design": {"d": Variable(9, 0, 5)}}, "design.d", "start = 9 is outside"),
        ({"design": {"d": Variable(1, 5, 0)}}, "design.d", "Swap"),
        ({"design": {"d": (1, 0, 5)}}, "design.d", "rbdo.Variable"),
        ({"design": {"d": Variable("1", 0, 5)}}, "design.d", "start must be a number"),
        ({"design": {"d": Variable(1, None, 5)}}, "design.d", "Leave it out"),
        ({"iterations": "5"}, "iterations", "must be a number"),
        ({"design": {}}, "design", "nothing to design"),
        ({"maximize": "d"}, "minimize", "exactly one"),
        ({"minimize": "d > 1"}, "minimize", "comparison"),
        ({"minimize": "2*3"}, "minimize", "constant"),
        ({"constraints": ["beta(margin < 0 >= 2"]}, "constraints", "beta(margin < 0 >= 2"),
        ({"constraints": ["beta(margn < 0) >= 2"]}, "constraints", "Did you mean 'margin'"),
        ({"constraints": ["beta(margin < 0)"]}, "constraints", "not one limit"),
        ({"constraints": ["beta(margin) >= 2"]}, "constraints", "takes an event"),
        ({"constraints": ["mean(margin < 0) >= 2"]}, "constraints", "takes a response"),
        ({"constraints": ["quantile(margin) >= 0"]}, "constraints", "number of arguments"),
        ({"constraints": ["quantile(margin, 5) >= 0"]}, "constraints", "Write 5% as 0.05"),
        ({"constraints": ["quantile(margin, d) >= 0"]}, "constraints", "must be a number"),
        ({"constraints": ["probability(margin < 0) <= 0"]}, "constraints", "strictly between"),
        ({"constraints": ["mean(std(margin)) <= 1"]}, "constraints", "cannot hold another"),
        ({"constraints": ["5 <= d <= 2"]}, "constraints", "lower limit is above"),
        ({"inputs": {"x": 1.0}, "constraints": ["std(margin) <= 1"]}, "constraints", "needs scatter"),
        ({"inputs": {}}, "x", "has no value"),
        ({"strategy": "sequental"}, "strategy", "Did you mean 'sequential'"),
        ({"iteration": 5}, "iteration", "Did you mean 'iterations'"),
    ],
)
def test_refusal(keys, key, words):
    usual = {"inputs": {"x": Normal(0, 1)}, "design": {"d": Variable(1, 0, 5)}, "minimize": "d"}
    with pytest.raises(InputError) as caught:
        rbdo.optimize({"margin": "d - x"}, **usual | keys)
    assert caught.value.key == key and words in caught.value.problem
