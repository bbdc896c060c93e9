"""A second name for an argument, where a released function calls a common idea by its own word."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def also_named(
    argument: str, synonym: str
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        place = [*inspect.signature(function).parameters].index(argument)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if synonym in kwargs:
                if argument in kwargs or len(args) > place:
                    raise TypeError(f"{synonym} is another name for {argument}; give only one")
                kwargs[argument] = kwargs.pop(synonym)
            return function(*args, **kwargs)

        return call

    return decorate
