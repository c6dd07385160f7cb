from typing import Annotated

from typer import Argument

from geoepi.cli.terminal import say, table
from geoepi.errors import GeoepiError


def command(
    name: Annotated[str | None, Argument(metavar="NAME", show_default=False)] = None,
) -> None:
    """List the built-in diseases, or print one with its sources, to copy and edit."""
    from geoepi.models.compartments.preset import preset_heading, preset_names, preset_text

    if name is None:
        table(["Name", ""], [(each, preset_heading(each)[0]) for each in preset_names()])
        say("`geoepi diseases NAME` prints one. Diseases carried by mosquitoes are not covered.")
        return
    try:
        print(preset_text(name), end="")
    except ValueError as error:
        raise GeoepiError(f"No such disease: {error}.") from None
