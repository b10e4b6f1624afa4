import numpy as np
import pytest

from zancudo.engine.codegen import elementary, native
from zancudo.engine.codegen.function import Function

rng = np.random.default_rng(0)
SPECIAL = [0.0, 1.0, -1.0, np.inf, -np.inf, np.nan, 5e-324, 1e308]
POSITIVE = np.exp(rng.uniform(-700, 700, 4000))


def compiled(name, *columns):
    columns = [np.ascontiguousarray(column, float) for column in columns]
    out = np.empty_like(columns[0])

    def write():
        function = Function(len(columns) + 1, 4)
        result, *inputs = map(function.vectors, function.arguments)
        with function.loop(len(out) // 4) as index:
            result[index] = getattr(elementary, name)(*(array[index] for array in inputs))
        return function

    native.load(f"test {name} {len(out)}", write)(*(a.ctypes.data for a in (out, *columns)))
    return out


@pytest.mark.parametrize(
    ("name", "x", "rtol", "atol"),
    [
        ("exp", [*rng.uniform(-750, 750, 4000), *SPECIAL], 5e-16, 1e-322),
        ("log", [*POSITIVE, *rng.uniform(0.5, 2, 4000), *SPECIAL], 1e-15, 0),
        ("sin", [*rng.uniform(-1e5, 1e5, 4000), *SPECIAL[:6], 1e-30, np.pi], 1e-15, 1e-20),
        ("cos", [*rng.uniform(-1e5, 1e5, 4000), *SPECIAL[:6], 1e-30, np.pi], 1e-15, 1e-20),
        ("tanh", [*rng.uniform(-25, 25, 4000), *rng.uniform(-0.3, 0.3, 400), *SPECIAL], 2e-15, 0),
        ("any_floor", [*rng.uniform(-9, 9, 400), *POSITIVE, *-POSITIVE, *SPECIAL], 0, 0),
        ("floor", [*rng.uniform(-9, 9, 400), 0, 1, -1, 2.5], 0, 0),
    ],
)
def test_against_numpy(name, x, rtol, atol):
    with np.errstate(all="ignore"):
        expected = getattr(np, name.removeprefix("any_"))(x)
        np.testing.assert_allclose(compiled(name, x), expected, rtol=rtol, atol=atol)


def test_power():
    base = [*rng.uniform(-50, 50, 2000), 0, 0, 0, -2, -2, -2, 1, 7]
    exponent = [*rng.uniform(-9, 9, 1000), *rng.integers(-9, 9, 1000), 0, 2, -1, 3, 2, 0.5, 9, 0]
    with np.errstate(all="ignore"):
        expected = np.power(base, exponent)
    np.testing.assert_allclose(compiled("power", base, exponent), expected, rtol=1e-13)


def test_rough_reciprocal():
    np.testing.assert_allclose(compiled("rough_reciprocal", POSITIVE), 1 / POSITIVE, rtol=0.06)
