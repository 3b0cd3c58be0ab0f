"""Exercises: lessons that are handed out as a folder, handed in, and marked."""
