"""The two-factor quintic Ornstein-Uhlenbeck model."""
