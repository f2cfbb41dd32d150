"""Each public docstring is complete, and its example gives what it shows."""

import dataclasses
import doctest
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pytest

import frtrg_numba as fr
from docs.site.arguments import described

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
