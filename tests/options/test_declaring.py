import inspect
import pydoc
from dataclasses import fields

import pytest

import ndp_jax
from ndp_jax.city.network.options import RuleOptions
from ndp_jax.cli import COMMANDS


@pytest.mark.parametrize("name", ["solve", "sweep", "evaluate", "train"])
def test_help_shows_every_keyword_with_its_default_and_its_words(name):
    function, declared = getattr(ndp_jax, name), fields(COMMANDS[name])
    shown = pydoc.plain(pydoc.render_doc(function))
    parameters = inspect.signature(function).parameters
    for option in (option for option in declared if option.name != "json"):
        assert f"{option.name}: {option.metadata['help']}" in shown
        assert parameters[option.name].default in (option.default, inspect.Parameter.empty)


def test_a_default_that_is_typed_out_counts_as_chosen():
    assert RuleOptions().chosen(RuleOptions) == {}
    assert RuleOptions(transfer_penalty=5.0).chosen(RuleOptions) == {"transfer_penalty": 5}


@pytest.mark.parametrize(
    "keywords", [{"method": "x"}, {"accelerator": "x"}, {"decimal": 1}, {"routes": 2.5}]
)
def test_python_gets_the_checks_that_a_flag_gets(keywords):
    with pytest.raises(ndp_jax.InputError, match=f"--{next(iter(keywords))} must be"):
        ndp_jax.solve(**keywords)
