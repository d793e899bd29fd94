"""Checks what a Python caller gives, as a command's parser checks its flags."""

from numbers import Integral

from tisvep.errors import InputError


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, Integral) and least <= int(value) and (most is None or int(value) <= most):
        return int(value)
    bounds = f"of at least {least}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"{name}: give a whole number {bounds}")
