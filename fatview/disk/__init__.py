"""Meaning: partitions, volumes, directories, who owns a cluster, locations."""
