"""Whole numbers of units."""


def ceil_div(amount: int, unit: int) -> int:
    """How many whole units it takes to hold this amount."""
    return (amount + unit - 1) // unit


def round_up(amount: int, unit: int) -> int:
    return ceil_div(amount, unit) * unit


def round_down(amount: int, unit: int) -> int:
    return amount - amount % unit
