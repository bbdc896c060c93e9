"""The `vrpjax` command."""
