"""The parts of the printable report."""
