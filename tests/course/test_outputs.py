"""Figures, explorers, tables and the start of a notebook."""

import base64
import io

import matplotlib
import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from PIL import Image

from mclib import Estimate
from mclib.course import _explorer, _figures, _tables, explore, show, start, table


@pytest.fixture
def published(monkeypatch):
    bundles = []
    monkeypatch.setattr(_figures, "publish", bundles.append)
    monkeypatch.setattr(_tables, "publish", bundles.append)
    return bundles


def parse(html):
    return BeautifulSoup(html, "html.parser")


def swatch(red=0.0, blue=0.0):
    return Figure(figsize=(0.4, 0.2), facecolor=(red, 0, blue))


def pixels(source):
    png = base64.b64decode(source.split(",")[-1])
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=int)


def test_a_figure_carries_its_caption_and_alt_text(published):
    show(swatch(red=1), "σ < 1 & more", alt='A "red" box')
    page = parse(published[0]["text/html"])
    assert page.figcaption.text == "σ < 1 & more"
    assert page.img["alt"] == 'A "red" box'
    assert (pixels(published[0]["image/png"]) == [255, 0, 0]).all()
    assert published[0]["text/plain"] == "Figure: σ < 1 & more"


def test_packing_keeps_a_pale_band_behind_many_colours(published):
    fig = Figure(figsize=(3, 2))
    ax = fig.subplots()
    ax.axhspan(0, 1, alpha=0.06)
    ax.plot(np.random.default_rng(0).random((5, 30)))
    show(fig, "Lines.", alt="Lines.")
    drawn = np.asarray(fig.canvas.buffer_rgba(), dtype=int)[..., :3]
    error = np.abs(pixels(published[0]["image/png"]) - drawn).max(axis=2)
    assert np.quantile(error, 0.75) <= 4
    assert (error[0] == 0).all()


@pytest.mark.parametrize(
    ("layout", "cuts"),
    [
        ({"ncols": 2}, [0.5]),
        ({"ncols": 3}, [1 / 3, 2 / 3]),
        ({"nrows": 2}, []),
        ({"ncols": 2, "sharey": True}, []),
    ],
)
def test_panels_come_apart_only_where_each_keeps_its_scale(layout, cuts):
    fig = Figure(layout="constrained")
    fig.subplots(**layout)
    picture = _figures.draw(fig, "fig")
    assert picture.cuts == pytest.approx(cuts, abs=0.01)
    image = pixels(picture.png)
    assert all(
        (image[:, int(cut * image.shape[1])] == 255).all() for cut in picture.cuts
    )


def test_the_page_holds_every_frame_in_order(published):
    explore(swatch, caption="Colours.", alt="A box.", red=[0, 1], blue=[0, 0.4, 1])
    images = parse(published[0]["text/html"]).find_all("img")
    colours = [tuple(pixels(image["src"])[0, 0]) for image in images]
    assert colours == [(r, 0, b) for r in (0, 255) for b in (0, 102, 255)]
    assert ["display:block" in image["style"] for image in images] == [True] + [
        False
    ] * 5
    assert images[4]["alt"] == "A box. (Shown for red = 1, blue = 0.4.)"


def test_a_slider_is_labelled_with_its_symbol(published):
    explore(swatch, caption="c", alt="A box.", symbols={"red": "ρ"}, red=[0, 1])
    page = parse(published[0]["text/html"])
    assert page.label.span.text == "ρ"
    assert page.img["alt"] == "A box. (Shown for ρ = 0.)"
    explore(lambda symbols: swatch(symbols), caption="c", alt="a", symbols=[0, 1])
    assert parse(published[1]["text/html"]).label.span.text == "symbols"
    with pytest.raises(ValueError, match="symbols"):
        explore(swatch, caption="c", alt="a", symbols={"rad": "ρ"}, red=[0, 1])


def test_the_widget_shows_the_frame_of_its_sliders():
    frames = [(_figures.Picture(f"frame{i}", 1), "alt") for i in range(6)]
    labels = {"a": ["1", "2"], "b": ["x", "y", "z"]}
    first, second, view = _explorer._widget(labels, frames, "caption").children
    assert "frame0" in view.value
    first.index, second.index = 1, 1
    assert "frame4" in view.value


def test_an_exception_in_the_last_frame_is_not_hidden(published):
    with pytest.raises(ZeroDivisionError):
        explore(lambda k: swatch(1 / k), caption="c", alt="a", k=[1, 2, 0])
    assert published == []


@pytest.mark.parametrize(
    ("misuse", "named"),
    [
        (lambda: show(swatch(), "", alt="a"), "caption"),
        (lambda: show(swatch(), "c", alt=" "), "alt"),
        (lambda: show(None, "c", alt="a"), "Figure"),
        (lambda: explore(swatch, caption="c", alt="a"), "slider"),
        (lambda: explore(swatch, caption="c", alt="a", red=0.5), "red"),
        (lambda: explore(swatch, caption="c", alt="a", red=range(99)), "99 frames"),
        (lambda: explore(lambda k: None, caption="c", alt="a", k=[1, 2]), "k = 1"),
        (lambda: table(["a", "b"], [[1]]), "2 cells"),
        (lambda: start(7), "name"),
    ],
)
def test_misuse_is_named(misuse, named):
    with pytest.raises((TypeError, ValueError), match=named):
        misuse()


def test_a_table_formats_and_escapes_its_cells(published):
    warned = Estimate(1.2345, 0.1, 9, warnings=("tail",))
    table(["|x| < 1", "n", "p", "mean"], [["a_b", np.int64(12345), 1 / 3, warned]])
    page = parse(published[0]["text/html"])
    assert page.th.text == "|x| < 1"
    cells = [cell.text for cell in page.find_all("td")]
    assert cells == ["a_b", "12,345", "0.333333", "1.23 ± 0.10 (warned)"]
    assert published[0]["text/markdown"].startswith(r"| \|x\| \< 1 | n |")


def test_the_stream_depends_on_the_name_and_the_seed(monkeypatch):
    def first_draw(name, seed):
        monkeypatch.setenv("MCLIB_SEED", seed)
        with matplotlib.rc_context():
            return start(name).random()

    assert first_draw("a", "1") == first_draw("a", "1")
    assert (
        len({first_draw(name, seed) for name in "ab" for seed in ("", "1", "2")}) == 6
    )
    with pytest.raises(ValueError, match="MCLIB_SEED"):
        first_draw("a", "-1")
