"""Actions on the disk's content as a whole."""

from functools import partial

from fatview.ui.actions.action import Action
from fatview.ui.handlers import exporting, searching

# fmt: off
ACTIONS = (
    Action("search", "Search", "/", "Search for text, hex or a regular expression", searching.ask,
           search_words="grep regex slack"),
    Action("search-next", "Search", "n", "Find next", partial(searching.again, backwards=False)),
    Action("search-previous", "Search", "N", "Find previous", partial(searching.again, backwards=True)),
    Action("list-hits", "Search", "", "List the hits of the last search", searching.list_hits,
           applies=searching.has_query),
    Action("skip-blank", "Search", "z", "Next sector that is not blank",
           partial(searching.skip_blank, backwards=False), search_words="empty zeros"),
    Action("skip-blank-back", "Search", "Z", "Previous sector that is not blank",
           partial(searching.skip_blank, backwards=True), search_words="empty zeros"),
    Action("hash", "Search", "#", "Hash the selection, file, volume or disk", exporting.show_hash,
           search_words="checksum sha256 md5 crc32"),
    Action("copy-as", "Search", "C", "Copy as hex, text, C or Python", exporting.copy_as, search_words="clipboard"),
)
# fmt: on
