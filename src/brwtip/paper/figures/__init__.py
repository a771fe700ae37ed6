"""The paper's ten figures, and two about its conjecture and its rule. One module for each."""
