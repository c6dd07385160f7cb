"""Which interventions are in force on each day, and what they do."""

# The state's array with a row for each intervention. Zeros mean that it has not begun.
STATUS = "intervention_status"
