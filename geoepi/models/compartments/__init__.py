"""Any disease: compartments that the scenario declares, with age bands and vaccines."""
