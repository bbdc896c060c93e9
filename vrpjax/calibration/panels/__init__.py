"""Many dates, on this machine or a cluster."""
