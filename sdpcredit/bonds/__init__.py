"""Li and Wong's three bond models, and the yield curves that they discount on."""
