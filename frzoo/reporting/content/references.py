"""The works that our texts cite."""

from importlib import resources


def references_in(text: str) -> list[str]:
    """List the works that a text cites, as "Real 1977" or as "Real (1977)", by author."""
    lines = resources.files(__package__).joinpath("references.txt").read_text("utf-8").splitlines()
    plain = text.replace("(", "")
    return [work for key, work in (line.split("|") for line in lines) if key in plain]
