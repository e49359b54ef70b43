"""Small probabilities, by methods that find their own way to the event (chapter 29).

An event is written as ``score(Z) > threshold``, where Z holds d independent standard
normals. Other inputs are made from Z inside the score, as in
``law.ppf(scipy.stats.norm.cdf(z))``.

Each method learns from a pilot run, freezes what it has learnt, and estimates from
fresh draws alone. So the learning cannot bias the answer.
"""

from mclib.rare._cross_entropy import cross_entropy
from mclib.rare._splitting import splitting

__all__ = ["cross_entropy", "splitting"]
