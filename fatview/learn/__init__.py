"""Disks to learn on."""
