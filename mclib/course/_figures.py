"""Figures with a caption and alt text, for the page, JupyterLab and print."""

import base64
import html
import io
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image

_DOTS_PER_INCH = 150
_SCREEN_PIXELS_PER_INCH = 100

# The printed edition finds a figure's caption by this prefix of its plain-text form.
CAPTION_PREFIX = "Figure: "


@dataclass(frozen=True)
class Picture:
    """A drawn figure: a PNG in base 64, and its width on screen in pixels.

    `cuts` are the shares of the width at which it comes apart into panels, for a
    narrow page to set them one above another.
    """

    png: str
    width: int
    cuts: tuple[float, ...] = ()

    def tag(self, alt: str, hidden: bool = False) -> str:
        """Return a self-contained HTML image."""
        display = "none" if hidden else "block"
        return (
            f'<img src="data:image/png;base64,{self.png}" alt="{html.escape(alt)}" '
            f'width="{self.width}" data-cuts="{",".join(map(str, self.cuts))}" '
            f'style="display:{display};max-width:100%;height:auto;margin:auto">'
        )


def show(fig: "Figure", caption: str, *, alt: str) -> None:
    """Display a figure with its caption, and close it.

    Parameters
    ----------
    fig : matplotlib.figure.Figure
        The finished figure.
    caption : str
        Plain text to print under it.
    alt : str
        What the picture shows, for a reader who cannot see it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mclib.course import show
    >>> fig = Figure()
    >>> _ = fig.subplots().plot([0, 1], [0, 1])
    >>> show(fig, "The uniform cdf.", alt="A line from (0, 0) to (1, 1).")
    Figure: The uniform cdf.
    """
    require_text(caption=caption, alt=alt)
    picture = draw(fig, "fig")
    publish(
        {
            "text/html": figure_html(picture.tag(alt), caption),
            "image/png": picture.png,
            "text/plain": CAPTION_PREFIX + caption,
        }
    )


def draw(fig: "Figure", name: str) -> Picture:
    """Draw a figure once, close it, and pack it into 256 colours to keep it small."""
    from matplotlib import pyplot
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    if not isinstance(fig, Figure):
        raise TypeError(f"{name} must be a matplotlib Figure, got {fig!r}")
    pyplot.close(fig)
    fig.set_dpi(_DOTS_PER_INCH)
    canvas: Any = FigureCanvasAgg(fig)
    pixels, size = canvas.print_to_buffer()
    image = _in_256_colours(Image.frombytes("RGBA", size, pixels).convert("RGB"))
    file = io.BytesIO()
    image.save(file, "png", dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
    width = round(fig.get_figwidth() * _SCREEN_PIXELS_PER_INCH)
    png = base64.b64encode(file.getvalue()).decode("ascii")
    return Picture(png, width, _cuts(fig))


def _cuts(fig: "Figure") -> tuple[float, ...]:
    """Find the gutters between columns of panels, each of which can stand alone."""
    panels = [ax for ax in fig.axes if ax.get_label() != "<colorbar>"]
    shared = any(len(ax.get_yticks()) and not ax.get_yticklabels() for ax in panels)
    if (
        len(panels) < 2
        or shared
        or fig.get_suptitle()
        or fig.get_supxlabel()
        or fig.legends
    ):
        return ()
    boxes = [(ax in panels, ax.get_tightbbox() or ax.bbox) for ax in fig.axes]
    cuts, reached = [], 0.0
    for is_panel, box in sorted(boxes, key=lambda item: item[1].x0):
        if is_panel and 0 < reached <= box.x0:
            cuts.append(round(float(reached + box.x0) / 2 / fig.bbox.width, 4))
        reached = max(reached, box.x1)
    return tuple(cuts)


def _in_256_colours(image: "Image") -> "Image":
    """Keep the commonest colours, such as pale fills, and approximate the rest."""
    from PIL.Image import Dither, Quantize, Resampling, new

    sample = image.resize((image.width // 3, image.height // 3), Resampling.NEAREST)
    counted: Any = sample.getcolors(sample.width * sample.height)
    common = [v for _, colour in sorted(counted, reverse=True)[:128] for v in colour]
    rest = sample.quantize(128, Quantize.FASTOCTREE).getpalette() or []
    palette = new("P", (1, 1))
    # Colours are matched to six bits, so a near-white could displace the ground.
    palette.putpalette([255 if v >= 250 else v for v in common + rest])
    return image.quantize(palette=palette, dither=Dither.NONE)


def figure_html(body: str, caption: str, kind: str = "mclib-figure") -> str:
    """Wrap HTML in a captioned figure that needs no style sheet."""
    return (
        f'<figure class="{kind}" style="margin:0.5em 0">{body}'
        '<figcaption style="margin-top:0.5em;text-align:center;line-height:1.4">'
        f"{html.escape(caption)}</figcaption></figure>"
    )


def publish(bundle: dict[str, Any]) -> None:
    """Offer a notebook every form of an output; elsewhere print the plain one."""
    ipython = sys.modules.get("IPython")
    if ipython is None or ipython.get_ipython() is None:
        print(bundle["text/plain"])
    else:
        ipython.display.display(bundle, raw=True)


def require_text(**texts: Any) -> None:
    """Refuse a caption or alt text that is missing."""
    for name, text in texts.items():
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{name} must be a non-empty string, got {text!r}")
