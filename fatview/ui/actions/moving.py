"""Actions that move the cursor."""

from functools import partial

from fatview.ui.actions.action import Action
from fatview.ui.actions.conditions import has_chain, has_data, has_link
from fatview.ui.handlers import (
    bookmarks,
    going_to,
    navigation,
)

# fmt: off
ACTIONS = (
    Action("go-to", "Move", "g", "Go to a location", going_to.ask, hint="Go to",
           search_words="offset sector lba cluster path jump seek"),
    Action("follow-link", "Move", "enter", "Follow the link at the cursor (or double-click)", navigation.follow_link,
           hint="Follow", applies=has_link),
    Action("go-back", "Move", "backspace", "Go back", navigation.go_back,
           hint="Back", applies=lambda session: session.back_places),
    Action("go-to-data", "Move", "d", "Go to the data of this entry or cluster", navigation.go_to_data,
           applies=has_data),
    Action("previous-sector", "Move", "[", "Previous sector", partial(navigation.step_sector, step=-1)),
    Action("next-sector", "Move", "]", "Next sector", partial(navigation.step_sector, step=1)),
    Action("previous-cluster", "Move", "{", "Previous cluster of the chain", partial(navigation.step_cluster, step=-1),
           applies=has_chain),
    Action("next-cluster", "Move", "}", "Next cluster of the chain", partial(navigation.step_cluster, step=1),
           applies=has_chain),
    Action("add-bookmark", "Move", "m", "Bookmark this place", bookmarks.add),
    Action("list-bookmarks", "Move", "b", "List the bookmarks", bookmarks.list_all),
)
# fmt: on
