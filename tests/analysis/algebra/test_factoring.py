import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from zancudo.analysis.algebra.simplify import factored, tidy

a, b, c, d = sp.symbols("a b c d")
parts = st.lists(
    st.sampled_from(
        [a, -b, a - b, 2 * c + 4, a * b - c * d, a**2 + b**2, 1 / a + 1 / d, c / 3 - 1]
    ),
    min_size=1,
    max_size=3,
)


@settings(max_examples=25)
@given(parts, parts)
def test_factors_are_sympys_and_tidying_keeps_the_value(above, below):
    formula = sp.expand(sp.Mul(*above)) / sp.expand(sp.Mul(*below))
    ours = factored(formula)
    assert sp.cancel(ours - formula) == 0
    assert len(ours.atoms(sp.Add)) == len(sp.factor(formula).atoms(sp.Add))
    assert sp.cancel(tidy(formula, {a: 1, b: 2, c: 3, d: 4}) - formula) == 0


def test_a_long_sum_is_grouped():
    written = a * b - (c + d) * (c + 1)
    assert tidy(written.expand()) == written
