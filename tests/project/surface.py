"""The public surface, one fact a line. Run it as a module to print the lines that `surface.txt` should have."""

import dataclasses
import inspect
from importlib import import_module

import wheel2
from wheel2._cli import COMMANDS, load
from wheel2._cli.options import Parser
from wheel2._rules import RULES


def options_of(command):
    load(command).configure(parser := Parser(command))
    return [option for action in parser._actions for option in action.option_strings]


def _arguments(name, function):
    yield name
    for position, (argument, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if argument != "self":
            by_position = f" at {position}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
            yield f"{name}({argument}{by_position})"


def _members(name, cls):
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(cls) if not field.name.startswith("_"))
    yield from (f"{name}.{field}" for field in getattr(cls, "_fields", ()))
    for base in cls.__mro__:
        for member, value in vars(base).items() if base.__module__.startswith("wheel2") else ():
            if member == "__init__" and not (dataclasses.is_dataclass(cls) or hasattr(cls, "_fields")):
                yield from _arguments(name, cls.__init__)
            elif not member.startswith("_"):
                is_call = inspect.isfunction(value)
                yield from _arguments(f"{name}.{member}", value) if is_call else [f"{name}.{member}"]


def lines():
    found = {f"code {code}" for code in RULES}
    found |= {f"command {command} {option}" for command in COMMANDS for option in options_of(command)}
    for module in map(import_module, ("wheel2", "wheel2.codec", "wheel2.strategies")):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            found.add(name)
            if module.__name__ == "wheel2.codec" and value is getattr(wheel2, short, None):
                continue  # Its members are listed under that name.
            if callable(value):
                found.update((_members if inspect.isclass(value) else _arguments)(name, value))
    return found


if __name__ == "__main__":
    print(*sorted(lines()), sep="\n")
