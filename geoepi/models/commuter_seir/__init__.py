"""The commuter SEIR automaton of Holko et al."""
