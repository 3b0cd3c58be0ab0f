"""Finding text, bytes or a regular expression on the disk, in flat memory."""
