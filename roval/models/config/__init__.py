"""From a YAML file to a validated Config. Nothing here imports NumPy, so `roval validate` stays quick."""
