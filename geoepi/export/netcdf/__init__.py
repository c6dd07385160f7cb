"""result.nc, from which a whole result can be read back."""
