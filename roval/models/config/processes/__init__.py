"""The `factors` section: a schema for each process, which also builds its law."""
