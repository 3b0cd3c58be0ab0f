"""Why a directory could not be read to its end."""

from enum import Enum, auto
from typing import NamedTuple

from fatview.disk.chain import Ending


class Obstacle(Enum):
    NO_CLUSTERS = auto()
    BROKEN_CHAIN = auto()
    SHARED_CLUSTER = auto()
    DISPUTED_CHAIN = auto()
    WRONG_LENGTH = auto()
    UNREADABLE = auto()
    TOO_LONG = auto()
    TOO_DEEP = auto()


SENTENCES = {
    Obstacle.NO_CLUSTERS: "it has no clusters",
    Obstacle.BROKEN_CHAIN: "its chain ends in {ending.value}",
    Obstacle.SHARED_CLUSTER: "its cluster {cluster:,} is another directory's too",
    Obstacle.DISPUTED_CHAIN: "the FATs disagree about its chain",
    Obstacle.WRONG_LENGTH: "its chain is not as long as it should be",
    Obstacle.UNREADABLE: "part of it is missing or unreadable",
    Obstacle.TOO_LONG: "it is longer than {limit:,} slots",
    Obstacle.TOO_DEEP: "it is nested more than {limit:,} deep",
}


class DirectoryProblem(NamedTuple):
    obstacle: Obstacle
    # Whichever the obstacle has: how the chain ends, the shared cluster, or the most slots or levels that are read.
    ending: Ending | None = None
    cluster: int | None = None
    limit: int | None = None

    @property
    def is_in_chain(self) -> bool:
        """Whether the fault is the chain's, which a check reports by itself."""
        in_chain = (Obstacle.BROKEN_CHAIN, Obstacle.SHARED_CLUSTER, Obstacle.DISPUTED_CHAIN, Obstacle.WRONG_LENGTH)
        return self.obstacle in in_chain

    def __str__(self) -> str:
        return SENTENCES[self.obstacle].format(**self._asdict())
