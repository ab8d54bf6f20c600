"""Formulas as they are typed outside Python, with their parameter in front."""

import re

from frzoo.errors import InputError


def formulas_in(texts: list[str]) -> dict[str, str]:
    """Turn texts such as "h ~ scale(size)" into formulas by parameter."""
    formulas = {}
    for text in texts:
        if not (found := re.fullmatch(r"\s*([^~=\s]+)\s*[~=](.+)", text)):
            raise InputError(
                f'The formula {text} names no parameter. Write it as "h ~ scale(size)".'
            )
        formulas[found[1]] = found[2].strip()
    return formulas
