"""The automaton of individuals of Burguener et al."""
