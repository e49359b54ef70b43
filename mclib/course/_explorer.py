"""Explorers: one figure, steered by sliders, with or without a kernel.

An explorer is published in three forms at once. Jupyter picks the widget, the built
page picks HTML that holds every frame, and the printed edition picks the first frame.
"""

import html
import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

from mclib.course import _figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_FRAMES = 36  # each frame is drawn at build time and stored in the page

# Frames are stored in row-major order of the sliders' positions.
_ON_INPUT = (
    "let frame = 0;"
    "for (const slider of this.querySelectorAll('input')) {"
    " const text = JSON.parse(slider.dataset.labels)[slider.value];"
    " slider.nextElementSibling.textContent = text;"
    " slider.setAttribute('aria-valuetext', text);"
    " frame = frame * (Number(slider.max) + 1) + Number(slider.value); }"
    "this.querySelectorAll('img[data-cuts]').forEach("
    " (image, i) => { image.style.display = i === frame ? 'block' : 'none'; });"
)


def explore(
    plot: Callable[..., "Figure"],
    /,
    *,
    caption: str,
    alt: str,
    symbols: Mapping[str, str] | Iterable[Any] | None = None,
    **sliders: Iterable[Any],
) -> None:
    """Display a figure that the reader steers with sliders.

    Every frame is drawn here and now, so an exception in `plot` fails the cell.

    Parameters
    ----------
    plot : callable
        Takes one keyword per slider and returns a Matplotlib figure.
    caption : str
        Plain text to print under the figure.
    alt : str
        What the picture shows, for a reader who cannot see it.
    symbols : dict, optional
        The text beside each slider, such as ``{"lam": "λ"}``; by default its keyword.
        Anything but a dict is the values of a slider called ``symbols``.
    **sliders : sequence
        The values of each slider, which starts at the first.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mclib.course import explore
    >>> def plot(slope):
    ...     fig = Figure()
    ...     fig.subplots().plot([0, 1], [0, slope])
    ...     return fig
    >>> explore(plot, caption="A line.", alt="A rising line.", slope=[1, 2])
    Figure: A line. (Shown for slope = 1.)
    """
    _figures.require_text(caption=caption, alt=alt)
    if symbols is not None and not isinstance(symbols, Mapping):
        sliders, symbols = {**sliders, "symbols": symbols}, None
    values = _slider_values(sliders)
    names = _slider_names(values, symbols or {})
    labels = {names[k]: [_label(value) for value in values[k]] for k in values}
    pictures, settings = [], []
    for chosen in itertools.product(*values.values()):
        arguments = dict(zip(values, chosen))
        setting = ", ".join(f"{names[k]} = {_label(v)}" for k, v in arguments.items())
        pictures.append(_figures.draw(plot(**arguments), f"plot({setting})"))
        settings.append(f"(Shown for {setting}.)")
    frames = [(picture, f"{alt} {text}") for picture, text in zip(pictures, settings)]
    _figures.publish(
        {
            **_widget(labels, frames, caption)._repr_mimebundle_(),
            "text/html": _static_html(labels, frames, caption),
            "image/png": pictures[0].png,
            "text/plain": f"{_figures.CAPTION_PREFIX}{caption} {settings[0]}",
        }
    )


def _slider_values(sliders: dict[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not sliders:
        raise ValueError("explore needs a slider, such as p=[0.5, 0.1, 0.01]")
    values = {}
    for name, given in sliders.items():
        listed = isinstance(given, Iterable) and not isinstance(given, str)
        values[name] = list(given) if listed else []
        if len(values[name]) < 2:
            raise ValueError(f"{name} must list two or more values, got {given!r}")
    frames = math.prod(len(listed) for listed in values.values())
    if frames > _MAX_FRAMES:
        raise ValueError(f"the sliders make {frames} frames; at most {_MAX_FRAMES} fit")
    return values


def _slider_names(
    keywords: Iterable[str], symbols: Mapping[str, str]
) -> dict[str, str]:
    names = {k: symbols.get(k, k.replace("_", " ").strip()) for k in keywords}
    if not set(symbols) <= set(names) or len(set(names.values())) < len(names):
        raise ValueError(
            f"symbols must give different names to some of {list(names)}, got {symbols}"
        )
    return names


def _label(value: Any) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return f"{int(value):,}"
    return f"{float(value):.6g}" if isinstance(value, float) else str(value)


def _static_html(
    labels: dict[str, list[str]],
    frames: list[tuple[_figures.Picture, str]],
    caption: str,
) -> str:
    controls = "".join(
        f'<label class="mclib-slider"><span>{html.escape(name)}</span> '
        f'<input type="range" min="0" max="{len(texts) - 1}" value="0" '
        f'autocomplete="off" aria-valuetext="{html.escape(texts[0])}" '
        f'data-labels="{html.escape(json.dumps(texts))}">'
        f"<output>{html.escape(texts[0])}</output></label>"
        for name, texts in labels.items()
    )
    images = "".join(p.tag(alt, hidden=i > 0) for i, (p, alt) in enumerate(frames))
    body = f'<div oninput="{html.escape(_ON_INPUT)}">{controls}{images}</div>'
    return _figures.figure_html(body, caption, "mclib-figure mclib-explorer")


def _widget(
    labels: dict[str, list[str]],
    frames: list[tuple[_figures.Picture, str]],
    caption: str,
) -> Any:
    import ipywidgets

    sliders = [
        ipywidgets.SelectionSlider(
            options=[(text, index) for index, text in enumerate(texts)],
            description=name,
            style={"description_width": "initial"},
            layout={"width": "min(95%, 32em)"},
        )
        for name, texts in labels.items()
    ]
    view = ipywidgets.HTML()

    def redraw(_change: Any = None) -> None:
        frame = 0
        for slider in sliders:
            frame = frame * len(slider.options) + slider.index
        picture, alt = frames[frame]
        view.value = _figures.figure_html(picture.tag(alt), caption)

    for slider in sliders:
        slider.observe(redraw, "index")
    redraw()
    return ipywidgets.VBox([*sliders, view], layout={"align_items": "center"})
