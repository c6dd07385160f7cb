"""The automaton of Misici and Santarelli, which follows an SIRS ODE."""
