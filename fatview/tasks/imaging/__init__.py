"""Copying a whole disk to an image, also from a medium that is failing."""
