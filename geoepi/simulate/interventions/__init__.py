"""Which interventions are in force on each day, and what they do."""
