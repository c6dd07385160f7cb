"""Where people live: masked lattices, city graphs and zones."""
