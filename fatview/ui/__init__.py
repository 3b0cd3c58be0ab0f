"""The editor. The only package that imports Textual."""
