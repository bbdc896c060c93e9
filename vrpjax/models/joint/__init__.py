"""Three variance factors for both markets, and the calendar that dates them."""
