"""What can be decided: `options`, `decisions` and `choices`, compiled to a graph."""
