"""The examples in the public docstrings give what they show."""

import doctest

import pytest

import frtrg_numba as fr

PUBLIC = {name: getattr(fr, name) for name in fr.__all__}


@pytest.mark.parametrize("name", [n for n, each in PUBLIC.items() if ">>>" in (each.__doc__ or "")])
def test_an_example(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, dict(PUBLIC), name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed
