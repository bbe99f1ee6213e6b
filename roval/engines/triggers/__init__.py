"""Finding the levels of a factor at which a decision turns, for engines that work on dates."""
