"""Partition tables: MBR, GPT, and which of them a disk has."""
