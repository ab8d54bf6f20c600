"""How much we read. Beyond these limits we refuse at once, before memory or patience runs out."""

from frzoo.errors import InputError

MOST_BYTES = 50_000_000
MOST_TRIALS = 50_000
MOST_CELLS = 20_000_000
_MOST_COLUMNS = 16_384
# Room for titles, notes and dropped trials.
_SPARE_ROWS = 1_000


def check_bytes(size: int, *, unpacked: bool = False) -> None:
    """Refuse a file that is too large."""
    if size > MOST_BYTES:
        raise InputError(
            f"The file {'unpacks to' if unpacked else 'is'} more than {MOST_BYTES // 10**6} MB, "
            "which is the limit. Save the trials alone, as CSV."
        )


def check_trials(count: int) -> None:
    """Refuse more trials than a fit can hold."""
    if count > MOST_TRIALS:
        raise InputError(
            f"There are more than {MOST_TRIALS:,} trials, which is the limit. "
            "Split the table by experiment and fit each part."
        )


def check_rows(count: int, width: int) -> None:
    """Refuse, while reading, a table that has grown past what could be within the limits."""
    check_trials(count - _SPARE_ROWS)
    if width > _MOST_COLUMNS:
        raise InputError(
            f"A line has more than {_MOST_COLUMNS:,} cells, which is the limit. "
            "Put each trial on a line of its own."
        )
