"""The errors fatview raises. Each message is one line that names the cause."""


class FatviewError(Exception):
    """Something could not be done. Nothing was lost."""


class InputError(FatviewError):
    """A value, field name or location was refused."""


class FieldValueError(InputError):
    """A value does not suit its field. `cause` says why without naming the field."""

    def __init__(self, field_name: str, cause: str) -> None:
        super().__init__(f"{field_name}: {cause}")
        self.cause = cause


class NameTaken(InputError):
    """A file of that name is there already. It could be replaced."""


class SeveralImages(InputError):
    """An archive holds more than one disk image, and none was picked."""

    def __init__(self, archive: str, names: list[str]) -> None:
        listed = ", ".join(names[:12]) + (", …" if names[12:] else "")
        super().__init__(f"{archive} holds several images: {listed}; pick one with --member")
        self.names = names


class CommitError(FatviewError):
    """A commit, revert or recovery was refused or interrupted."""


class Cancelled(FatviewError):
    """Long work was stopped on request."""


class DoubtWarning(UserWarning):
    """A file was read whole, but its bytes may not be the right ones."""


def reason(error: OSError) -> str:
    """The system's words for an error, without its number and path."""
    words = error.strerror or str(error)
    return words[:1].lower() + words[1:]
