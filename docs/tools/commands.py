"""The reference of commands, from the command line's own help."""

import inspect
from typing import Any

from typer.main import get_command

from docs.tools import markdown
from geoepi.cli import app


def reference() -> str:
    """A section for the program, and one for each command."""
    program: Any = get_command(app)
    sections = [_section("geoepi", program, ["COMMAND"])]
    for name, command in program.commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = [_spelling(each) if each.required else f"[{_spelling(each)}]" for each in arguments]
        sections.append(_section(f"geoepi {name}", command, usage))
    return "\n\n".join(sections)


def _section(title: str, command: Any, arguments: list[str]) -> str:
    paragraphs = inspect.cleandoc(command.help).split("\n\n")
    rows = [
        (f"`{_spelling(each)}`", markdown.escaped(_meaning(each)))
        for each in command.params
        if each.help and not each.hidden
    ]
    flags = ["[OPTIONS]"] * any(each.param_type_name == "option" for each in command.params)
    return "\n\n".join(
        [
            f"## `{title.split()[-1]}`",
            *map(markdown.escaped, paragraphs),
            f"```text\n{' '.join([title, *flags, *arguments])}\n```",
            markdown.table(("option", "meaning"), rows),
        ]
    )


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return flags
    choices = "|".join(map(str, parameter.type_descriptor.choices or ()))
    return f"{flags} {parameter.metavar or choices or parameter.name.upper()}"


def _meaning(parameter: Any) -> str:
    text, _, default = parameter.help.removesuffix("]").partition(" [default: ")
    text = text if default else parameter.help
    if parameter.default is not None and not isinstance(parameter.default, bool):
        default = default or str(parameter.default)
    needed = parameter.required and parameter.param_type_name == "option"
    return text + f" By default, {default}." * bool(default) + " It is needed." * needed
