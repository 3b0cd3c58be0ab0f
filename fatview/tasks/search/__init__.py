"""Finding text, bytes or a regular expression on the disk, in flat memory. Only `query` loads without numpy."""

from fatview.tasks.search.query import Query

__all__ = ["Query"]
