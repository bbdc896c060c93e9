"""Fournier and Jacobs (2015), on inventory risk, market makers' wealth and the premium."""
