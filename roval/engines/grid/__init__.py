"""Trees and meshes, and backward induction on them."""
