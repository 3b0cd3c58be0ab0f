"""Images that arrive compressed, split, or inside a container. All are read-only."""
