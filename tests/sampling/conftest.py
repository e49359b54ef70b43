import numpy as np
import pytest


class ConstantUniforms(np.random.Generator):
    """A generator whose every uniform is the same number."""

    def __init__(self, value):
        super().__init__(np.random.PCG64(0))
        self.value = value

    def random(self, size=None):
        return np.full(size, self.value)


@pytest.fixture(params=[0.0, 1 - 2.0**-53])
def extreme_rng(request):
    return ConstantUniforms(request.param)


@pytest.fixture
def uniforms_per_draw():
    """Measure a sampler's cost by the counter in SFC64's state."""

    def measure(sampler, size=20_000):
        bits = np.random.SFC64(1)
        before = int(bits.state["state"]["state"][3])
        sampler(size, np.random.Generator(bits))
        return (int(bits.state["state"]["state"][3]) - before) / size

    return measure
