"""Plan to Problem. The engines import only `problem.py`, which defines what they are given."""
