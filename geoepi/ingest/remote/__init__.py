"""Downloads. Nothing else in geoepi uses the network."""
