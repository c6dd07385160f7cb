"""The plugin's one error."""


class ToolError(Exception):
    """Why a tool stopped, in words for its user, with the remedy."""
