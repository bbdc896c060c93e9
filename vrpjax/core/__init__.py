"""What every model and price shares: parameters, states, capabilities, units, Black's formula."""
