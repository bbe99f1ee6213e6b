"""Tables of costly functions, which are refined only where they are read."""
