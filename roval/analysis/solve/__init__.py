"""Finding the input at which a result meets a target."""
