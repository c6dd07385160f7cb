"""Run geoepi's commands in this process."""

from typer.testing import CliRunner

from geoepi.cli import app


def invoke(*words, status=0):
    """What a command prints. It must end with this status."""
    done = CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output
