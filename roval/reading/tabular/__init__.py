"""Reading a file as a table: its rows, its header and its columns of numbers."""
