"""The appendix of Dew-Becker, Giglio, Le and Rodriguez, "The price of variance risk"."""
