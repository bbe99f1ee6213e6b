"""Variables that the engines supply: prefixes for those read off a factor's path, and an action's amount."""

AT_START, AVERAGE = "at_start:", "average:"
AMOUNT = "@amount"
