"""From a Config to a Result: picks an engine, and reads the figures off its Solution."""
