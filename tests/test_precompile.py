"""Precompiling passes over a question that is refused, so a mistake in one would go unseen."""

import contextlib

import pytest

import ctrlplace
from ctrlplace import precompile
from ctrlplace.runtime.budget import ONLY_CHECKING, Checked


def is_taken(question):
    token = ONLY_CHECKING.set(True)
    try:
        with contextlib.suppress(Checked):
            question()
    except ctrlplace.InputError as error:
        return "pip install" in str(error)  # it needs an extra
    finally:
        ONLY_CHECKING.reset(token)
    return True


@pytest.mark.parametrize("topic", precompile.TOPICS)
def test_each_question_is_taken_on_some_network(topic):
    for variants in zip(*(topic(*each) for each in precompile.networks()), strict=True):
        assert variants[0].func is ctrlplace.score or any(map(is_taken, variants)), variants[0]
