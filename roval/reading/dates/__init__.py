"""Reading a table's dates and times, with their order, time zone and clock changes."""
