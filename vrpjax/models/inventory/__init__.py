"""A market maker's inventory, priced by simulation."""
