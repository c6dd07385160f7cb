"""From a population raster and an outline to a lattice, losing nobody."""
