"""Many simulations: ensembles, comparisons, sweeps and calibration."""
