"""Putting a finding's values into its row's words."""

from collections.abc import Mapping
from string import Formatter

from fatview.text import count, human_size


class _Formatter(Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        if value is None:
            return ""
        if format_spec.startswith("?"):
            return format_spec.removeprefix("?") if value else ""
        if not isinstance(value, int):
            return format(value, format_spec)
        if format_spec == "size":
            return human_size(value)
        if format_spec.startswith("count "):
            return count(value, *format_spec.removeprefix("count ").split("/"))
        return format(value, format_spec or ",")


def fill(template: str, values: Mapping[str, object]) -> str:
    """As `str.format`, but None is nothing, and:

    {cluster}                       1,234
    {excess:size}                   4 KiB
    {clusters:count cluster}        2 clusters; an odd plural follows a slash
    {cluster:? after {cluster}}     the text behind the question mark, unless the value is false or None
    """
    return _Formatter().vformat(template, (), values)
