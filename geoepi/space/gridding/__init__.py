"""Turn a population raster and an outline into a lattice, conserving the total population."""
