"""From a vendor's file to a table of known columns."""
