"""Choosing rescued files by their extensions."""

from fatview.errors import InputError

# Spellings that count as one.
_SAME_TYPE = {"jpeg": "jpg", "jpe": "jpg", "tiff": "tif"}


def chosen_types(typed: str) -> set[str]:
    types = {type_of("." + word) for word in typed.replace(",", " ").split()} - {""}
    if not types:
        raise InputError("--type needs extensions, such as jpg,mp4")
    return types


def type_of(name: str) -> str:
    extension = name.rpartition(".")[2].lower() if "." in name else ""
    return _SAME_TYPE.get(extension, extension)
