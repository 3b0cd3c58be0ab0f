"""Actions on the disk's content as a whole."""

from functools import partial

from fatview.ui.actions.action import Action
from fatview.ui.handlers import (
    searching,
)

# fmt: off
ACTIONS = (
    Action("search", "Search", "/", "Search for text, hex or UTF-16", searching.ask),
    Action("search-next", "Search", "n", "Find next", partial(searching.again, backwards=False)),
    Action("search-previous", "Search", "N", "Find previous", partial(searching.again, backwards=True)),
)
# fmt: on
