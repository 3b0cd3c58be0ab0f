"""prune: giving up the bytes of old journals."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from fatview.cli.opening import open_document
from fatview.cli.output import emit, say, say_table
from fatview.errors import CommitError, InputError
from fatview.storage.disk_state import folders_of_missing_images
from fatview.storage.files import Files, state_folder
from fatview.storage.history import Commit, commits_in, pruning_in
from fatview.storage.journal_drafts import JournalDraft, orphaned_drafts
from fatview.text import count, human_size, parse_count, shorten


def prune(arguments: Namespace) -> int:
    if arguments.missing:
        if arguments.image:
            raise InputError("--missing is for the images that are gone, so it takes no IMAGE")
        _prune_missing(arguments)
        return 0
    if not arguments.image:
        raise InputError("name an IMAGE, or give --missing; see 'fatview prune --help'")
    if arguments.ids and arguments.keep is not None:
        raise InputError("name the commits or give --keep, not both")
    with open_document(arguments, announce=False) as document:
        kept_count = 0 if arguments.keep is None else parse_count(arguments.keep)
        commits = document.history.prunable([parse_count(text) for text in arguments.ids], kept_count)
        chosen = [(document.device.path, commit) for commit in commits]
        folders = [] if arguments.ids else document.state.folders()
        drafts = _drafts((document.device.path, folder) for folder in folders)
        _show_and_prune(arguments, chosen, drafts, lambda: document.history.prune([commit.id for commit in commits]))
    return 0


def _prune_missing(arguments: Namespace) -> None:
    root = state_folder()
    with pruning_in(root):
        folders = list(folders_of_missing_images(root, Files()))
        commits = [(path, commit) for path, folder in folders for commit in commits_in(Files(), folder)]
        chosen = [(path, commit) for path, commit in commits if commit.is_prunable]

    def prune_all() -> None:
        with pruning_in(root):
            for _, commit in chosen:
                commit.prune()

    _show_and_prune(arguments, chosen, _drafts(folders), prune_all)


def _drafts(folders: Iterable[tuple[str, Path]]) -> list[tuple[str, JournalDraft]]:
    with pruning_in(state_folder()):
        return [(path, draft) for path, folder in folders for draft in orphaned_drafts(Files(), folder, path)]


def _show_and_prune(
    arguments: Namespace,
    chosen: Sequence[tuple[str, Commit]],
    drafts: Sequence[tuple[str, JournalDraft]],
    prune_all: Callable[[], None],
) -> None:
    """Each commit and draft comes with the path of its disk."""
    if arguments.commit and arguments.read_only:
        raise CommitError("--read-only forbids pruning")
    described: list[tuple[str, int | None, int, str]] = [
        *((path, commit.id, commit.stored_size, _words(commit)) for path, commit in chosen),
        *((path, None, draft.size, "draft of a commit that was killed before it wrote") for path, draft in drafts),
    ]
    if arguments.commit:
        with pruning_in(state_folder()):
            for _, draft in drafts:
                Files().remove(draft.path)
        prune_all()
    if arguments.json:
        for path, commit_id, size, _ in described:
            emit(id=commit_id, image=path, journal_size=size, pruned=arguments.commit)
        return
    rows = [
        (str(commit_id or "-"), human_size(size), f"{path}  {words}" if arguments.missing else words)
        for path, commit_id, size, words in described
    ]
    say_table(rows, right_aligned=(0, 1))
    journals = f"{count(len(described), 'journal')} of {human_size(sum(size for _, _, size, _ in described))}"
    if not described:
        say("There is nothing to prune.")
    elif not chosen:
        say(f"Removed {journals}." if arguments.commit else f"{journals} would go; add --commit to do it.")
    elif arguments.commit:
        say(f"Pruned {journals}. A pruned commit is still listed, but cannot be reverted.")
    else:
        say(f"{journals} would go, and with that the way to revert. Nothing was pruned; add --commit to do it.")


def _words(commit: Commit) -> str:
    try:
        heading = commit.journal.heading
    except CommitError:
        return "damaged journal"
    return f"{heading.time.replace('T', ' ')}  {shorten('; '.join(heading.labels), 48)}"
