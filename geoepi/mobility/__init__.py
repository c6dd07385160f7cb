"""Who meets whom: commuter weights on lattices, and the edges of city graphs."""
