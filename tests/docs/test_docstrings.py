"""Each public docstring is complete, and its example gives what it shows."""

import dataclasses
import doctest
import inspect
import re

import click
import matplotlib.pyplot as plt
import numpy as np
import pytest

import frtrg_numba as fr
from docs.site.arguments import described, type_of
from frtrg_numba.cli import frtrg

PUBLIC = {name: getattr(fr, name) for name in fr.__all__}
PUBLIC |= {
    method.__qualname__: method
    for owner in filter(dataclasses.is_dataclass, PUBLIC.values())
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_")
}
RETURNED_ONLY = (fr.Result, fr.FitResult, fr.HaldaneFit)


@pytest.mark.parametrize("name", PUBLIC)
def test_an_example(name, cli):
    cli("examples")
    names = {"fr": fr, "np": np}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    plt.close("all")
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.endswith("Error")])
def test_every_argument_is_described(name):
    thing = PUBLIC[name]
    signature = inspect.signature(thing)
    arguments = {each for each in signature.parameters if each != "self" and each[0] != "_"}
    assert set(described(thing, "Attributes" if thing in RETURNED_ONLY else "Args")) == arguments
    if arguments and thing not in RETURNED_ONLY:
        assert "Raises:" in thing.__doc__
    if not inspect.isclass(thing) and signature.return_annotation is not None:
        assert "Returns:" in thing.__doc__


SAYS_WHAT_NONE_MEANS = (
    r"[Bb]y default|None|[Ww]ithout|if (the|it|there)|either|one of|As for|is needed"
)


@pytest.mark.parametrize("name", [name for name in PUBLIC if described(PUBLIC[name])])
def test_every_argument_has_a_type_and_says_what_none_means(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    for argument, text in described(PUBLIC[name]).items():
        assert (kind := type_of(PUBLIC[name], argument)), argument
        assert "dictionary" not in kind or "{" in text, f"{argument} needs an example"
        if parameters[argument].default is None:
            assert re.search(SAYS_WHAT_NONE_MEANS, text), argument


@pytest.mark.parametrize("name", frtrg.commands)
def test_every_option_names_its_kind_of_value_and_has_a_default_or_an_example(name):
    context = click.Context(command := frtrg.commands[name], show_default=True)
    for option in command.params:
        if isinstance(option, click.Option) and not option.is_flag:
            usage, text = option.get_help_record(context)
            assert not usage.endswith("TEXT") or "--title" in usage, usage
            assert re.search(r"default|required|[Ww]ithout|: \S|as in ", text), usage
