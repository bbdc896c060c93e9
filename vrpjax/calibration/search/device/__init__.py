"""Searches that run wholly on the device, each as one program."""
