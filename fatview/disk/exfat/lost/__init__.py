"""Making sense of clusters that are in use, and that no entry leads to."""
