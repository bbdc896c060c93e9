"""Menkveld's three-period model of fire sales."""
