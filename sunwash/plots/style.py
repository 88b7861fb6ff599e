"""The look that every report's plots share."""

import html

import plotly.graph_objects as go

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
GREY = "#8a9099"
BAND = "rgba(0, 114, 178, 0.15)"


def plain(text: str) -> str:
    """plotly reads some HTML in names and labels, so a user's text goes through this first."""
    return html.escape(text, quote=False)


def new_figure(y_title: str, y_format: str = "", x_title: str = "", height_px: int = 320) -> go.Figure:
    """`y_format` is d3's, such as ".0%" or ",.0f"."""
    axis = {"gridcolor": "#e8eaed", "zerolinecolor": "#c4c8cc", "automargin": True, "ticklabelstandoff": 5}
    return go.Figure(
        layout={
            "template": "none",
            "height": height_px,
            "margin": {"l": 10, "r": 16, "t": 10, "b": 10},
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#30363d"},
            "colorway": [BLUE, ORANGE, GREEN, RED, SKY, PURPLE],
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "hovermode": "x unified",
            "xaxis": axis | {"title": plain(x_title), "showgrid": False, "showline": True, "linecolor": "#c4c8cc"},
            "yaxis": axis | {"title": {"text": plain(y_title), "standoff": 12}, "tickformat": y_format},
        }
    )
