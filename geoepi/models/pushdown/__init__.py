"""The pushdown automaton of Athithan et al."""
