"""Put a figure inside a page."""

import base64
import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from frzoo.errors import silenced

# Text stays text, so that the browser finds a font for any script. Fixed ids make pages repeatable.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "frzoo"}


def data_url(figure: Figure, kind: str) -> str:
    """Embed a figure as "svg" or "png"."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_SVG), silenced("Glyph .* missing from font"):
        metadata = (
            dict.fromkeys(("Date", "Creator", "Type", "Format"))
            if kind == "svg"
            else {"Software": None}
        )
        figure.savefig(buffer, format=kind, dpi=110, metadata=metadata)
    media = "image/svg+xml" if kind == "svg" else "image/png"
    return f"data:{media};base64,{base64.b64encode(buffer.getvalue()).decode()}"
