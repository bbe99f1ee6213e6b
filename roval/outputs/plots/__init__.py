"""Pictures. `formats` is free of matplotlib, so a command can check a file's name before it starts work."""
