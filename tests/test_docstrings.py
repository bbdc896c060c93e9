"""Each public name explains itself, and its examples run as they are printed."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import vrpjax as vj


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("vrpjax")


def members(kind):
    """Its public methods and properties, with those that it inherits from private classes."""
    exported = [getattr(vj, name) for name in vj.__all__]
    found, taken = {}, set()
    for base in filter(is_ours, kind.__mro__):
        for name, member in vars(base).items():
            is_new = name not in taken and not name.startswith("_")
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_new and is_code and (base is kind or base not in exported):
                found[name] = member
            taken.add(name)
    return found


def documented(name):
    thing = getattr(vj, name)
    inside = members(thing) if inspect.isclass(thing) else {}
    return {name: thing} | {f"{name}.{key}": member for key, member in inside.items()}


def unexplained(function, text):
    arguments = inspect.signature(function).parameters
    names = (x for x in arguments if x not in ("self", "cls") and not x.startswith("_"))
    return [
        x for x in names if not re.search(rf"^ +\**(\w+, )*{x}(, \w+)*( \(.*\))?: ", text, re.M)
    ]


@pytest.mark.parametrize("name", vj.__all__)
def test_a_docstring_stands_alone(name):
    for label, thing in documented(name).items():
        member = label.partition(".")[2]
        text = inspect.getdoc(getattr(getattr(vj, name), member) if member else thing) or ""
        assert text, f"{label} has no docstring"
        assert "Example: `" not in text, f"{label} has an example that is not run"
        if not inspect.isclass(thing) and callable(thing):
            assert not unexplained(thing, text), f"{label} leaves arguments out"
    thing, text = getattr(vj, name), inspect.getdoc(getattr(vj, name))
    assert ">>> " in text
    if inspect.isclass(thing):
        assert not unexplained(thing, text)
    else:
        assert "Returns:" in text or inspect.signature(thing).return_annotation is None


@pytest.mark.slow
@pytest.mark.parametrize("name", vj.__all__)
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    report = []
    for label, thing in documented(name).items():
        examples = doctest.DocTestParser().get_doctest(
            thing.__doc__ or "", {"vj": vj}, label, None, 0
        )
        assert not any(x.options.get(doctest.SKIP) for x in examples.examples)
        runner.run(examples, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)


@pytest.mark.parametrize("name", vj.__all__)
def test_help_shows_a_signature_as_it_was_written(name):
    """Evaluated, `Years` is a union of eleven types, some with private paths."""
    for label, thing in documented(name).items():
        if callable(thing):
            is_expanded = re.search(r"\w\._[a-z]|vrpjax\.\w+\.", str(inspect.signature(thing)))
            assert not is_expanded, f"{label} needs `from __future__ import annotations`"
