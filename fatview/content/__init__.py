"""File formats: recognising, measuring, validating and describing. One module a format, and no I/O."""
