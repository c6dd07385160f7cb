"""The released import path of equation 9 of Athithan et al."""

from geoepi.models.pushdown.rules import lattice_r0

__all__ = ["lattice_r0"]
