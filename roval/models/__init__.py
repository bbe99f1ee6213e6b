"""From YAML to a Problem: formulas, processes, cash flows, states and actions."""
