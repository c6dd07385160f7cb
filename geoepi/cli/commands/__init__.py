"""A module for each command, whose `command` function is found by name."""
