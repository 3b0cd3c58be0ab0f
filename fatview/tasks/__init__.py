"""Work over a document."""
