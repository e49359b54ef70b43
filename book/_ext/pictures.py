"""A picture for each part: a small run of the method that the part is about.

Each is inline SVG, 240 by 120, and takes its colours from the page's style sheet.
"""

import numpy as np
from docutils import nodes
from scipy import stats
from sphinx.util.docutils import SphinxDirective

WIDTH, HEIGHT = 240, 120


def _points(x, y):
    """Map the unit square to the picture, with y upward."""
    return [f"{WIDTH * a:.1f} {HEIGHT * (1 - b):.1f}" for a, b in zip(x, y)]


def line(x, y, ink):
    """Join points."""
    return f'<path class="line {ink}" d="M{"L".join(_points(x, y))}"/>'


def dots(x, y, ink):
    """Mark points."""
    return f'<path class="dots {ink}" d="{"".join(f"M{p}h0" for p in _points(x, y))}"/>'


def rejection(rng):
    """Keep the points under a curve."""

    def curve(x):
        return 0.85 * np.exp(-60 * (x - 0.3) ** 2) + 0.5 * np.exp(-30 * (x - 0.7) ** 2)

    x, y = rng.uniform(0.02, 0.98, (2, 420))
    kept, grid = y < curve(x), np.linspace(0, 1, 80)
    yield dots(x[~kept], y[~kept], "faint")
    yield dots(x[kept], y[kept], "cool")
    yield line(grid, curve(grid), "warm")


def strata(rng):
    """Take one height in each strip."""
    grid = np.linspace(0, 1, 60)
    x = (np.arange(14) + rng.random(14)) / 14
    heights = 1.5 / (1 + x**2) - 0.6
    for k, height in enumerate(heights):
        yield line(
            np.array([k, k, k + 1, k + 1]) / 14, [0, height, height, 0], "cool thin"
        )
    yield line(grid, 1.5 / (1 + grid**2) - 0.6, "faint")
    yield dots(x, heights, "warm large")


def funnel(rng):
    """Let running means settle inside their error band."""
    n = np.arange(3, 101)
    for sign in (-1, 1):
        yield line(n / 100, 0.5 + sign * 0.8 / np.sqrt(n), "warm")
    for _ in range(9):
        yield line(
            n / 100, 0.5 + 0.4 * rng.normal(size=100).cumsum()[2:] / n, "cool thin"
        )


def paths(rng):
    """Draw Brownian paths, and mark the one that climbs highest."""
    walks = np.cumsum(rng.normal(size=(12, 90)) * (np.arange(90) > 0), axis=1)
    walks = 0.5 + 0.46 * walks / np.abs(walks).max()
    for k in np.argsort(walks.max(axis=1)):
        ink = "warm" if walks[k].max() == walks.max() else "cool thin"
        yield line(np.linspace(0.01, 0.99, 90), walks[k], ink)


def chain(rng):
    """Climb a ridge by Gibbs sampling."""
    rho = 0.9
    cloud = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 300)
    yield dots(*(0.5 + cloud.T / 6), "cool pale")
    visited = [np.array([-2.4, 1.6])]
    for step in range(26):
        point, j = visited[-1].copy(), (step + 1) % 2
        point[j] = rng.normal(rho * point[1 - j], np.sqrt(1 - rho**2))
        visited.append(point)
    yield line(*(0.5 + np.transpose(visited) / 6), "warm")


def net(rng):
    """Set random points beside Sobol's."""
    x, y = rng.random((2, 128))
    yield dots(0.01 + 0.46 * x, 0.04 + 0.92 * y, "warm")
    x, y = stats.qmc.Sobol(2, rng=rng).random(128).T
    yield dots(0.53 + 0.46 * x, 0.04 + 0.92 * y, "cool")


def particles(rng):
    """Follow a hidden state with a cloud of particles."""
    times = np.linspace(0.03, 0.97, 18)
    state = 0.5 + 0.28 * np.sin(7 * times)
    cloud = rng.normal(0.5, 0.15, 22)
    for time, seen in zip(times, rng.normal(state, 0.04)):
        cloud = rng.normal(cloud, 0.11)
        weights = stats.norm.pdf(seen, cloud, 0.08)
        yield dots(np.full(22, time), cloud, "cool pale")
        cloud = rng.choice(cloud, 22, p=weights / weights.sum())
    yield line(times, state, "warm")


PICTURES = [rejection, strata, funnel, paths, chain, net, particles]


def picture(part):
    """Return the SVG of the part with this number; it is an ornament, so unlabelled."""
    shapes = "".join(PICTURES[part - 1](np.random.default_rng(part)))
    box = f"0 0 {WIDTH} {HEIGHT}"
    return (
        f'<svg class="part-picture" viewBox="{box}" aria-hidden="true">{shapes}</svg>'
    )


class PartPicture(SphinxDirective):
    """Place a part's picture, given the part's number."""

    required_arguments = 1

    def run(self):
        """Return the picture as raw HTML."""
        return [nodes.raw("", picture(int(self.arguments[0])), format="html")]


def head_chapter(app, pagename, templatename, context, doctree):
    """Open each chapter with the name and the picture of its part."""
    parts = [
        part for part in app.config.external_site_map.root.subtrees if part.numbered
    ]
    for number, part in enumerate(parts, 1):
        if pagename in part.files():
            banner = f"<p>Part {part.caption}</p>{picture(number)}"
            context["body"] = (
                f'<div class="part-banner">{banner}</div>{context["body"]}'
            )


def setup(app):
    """Register the extension."""
    app.add_directive("part-picture", PartPicture)
    app.connect("html-page-context", head_chapter)
