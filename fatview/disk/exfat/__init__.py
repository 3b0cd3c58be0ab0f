"""exFAT behind the volume interface."""
