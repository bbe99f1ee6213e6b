"""How the factors move, alone and together."""
