"""The models, by family. All that is peculiar to one lives with it."""
