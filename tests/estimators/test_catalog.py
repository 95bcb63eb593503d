import pickle
import subprocess
import sys
from typing import ClassVar

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators import InputError
from estimators.language import Component, catalog, read_value, shortened, spell, suggestion
from estimators.language.components import NAME, argument, component, nested, one_of, whole

numbers = st.floats(allow_nan=False, allow_infinity=False).filter(bool)


@pytest.mark.parametrize(
    ("kind", "text", "label"),
    [
        ("loss", " LINEX ( omega = .30 , c = 1.0e0 ) ", "linex(c=1, omega=0.3)"),
        ("loss", "BLINEX(−2, 0)", "linex(c=-2)"),
        ("loss", "SELF", "squared_error"),
        ("loss", "Squared-Error(omega=-0.0)", "squared_error"),
        ("loss", "BGE(q=0.00001)", "general_entropy(q=1e-5)"),
        ("loss", "nlinex(5, exact=TRUE)", "nlinex(c=5, exact=true)"),
        ("prior", "gamma(2, 2.0)", "gamma(shape=2, rate=2)"),
        ("method", "lindley(at=mle)", "lindley"),
        ("method", "mcmc(1e4, 500)", "mcmc(burn_in=500)"),
        ("method", "E-Bayes('uniform', 2)", "e_bayes(hyperprior=uniform, upper=2)"),
        ("censoring", "hybrid1(t=2, fraction=0.8)", "hybrid1(fraction=0.8, t=2)"),
        ("censoring", "progressive(removals=[1, 0, 2])", "progressive(r=3, removals=[1, 0, 2])"),
        ("censoring", "progressive(removals=(2, 0*3, 1*0))", "progressive(r=4, removals=[2, 0, 0, 0])"),
    ],
)
def test_labels_are_canonical(kind, text, label):
    found = catalog.parse(kind, text)
    assert found.label == label
    assert catalog.parse(kind, label) == found == pickle.loads(pickle.dumps(found))


@settings(derandomize=True, max_examples=100)
@given(numbers, st.floats(0, 1))
def test_a_label_reads_back_as_its_component(c, omega):
    loss = catalog.parse("loss", f"linex({c!r}, {omega!r})")
    assert (loss.c, loss.omega) == (c, omega)
    assert catalog.parse("loss", loss.label) == loss


@settings(derandomize=True, max_examples=300)
@given(st.text("linexc=[](),.-1e2 '_*", max_size=20))
def test_any_text_is_a_component_or_a_clear_error(tail):
    try:
        assert all(each.name == "linex" for each in catalog.expand("loss", f"linex{tail}"))
    except InputError as error:
        assert str(error)


def test_lists_expand_into_a_grid():
    labels = [each.label for each in catalog.expand("loss", "linex(c=[-1, 1, 1.0], omega=[0, 0.3])")]
    assert labels == ["linex(c=-1)", "linex(c=-1, omega=0.3)", "linex(c=1)", "linex(c=1, omega=0.3)"]
    assert len(catalog.expand("censoring", "progressive(2, [first, last, [1, 1]])")) == 3


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("loss", "linx(c=1)", "Did you mean 'linex'"),
        ("loss", "linex(c=1, omeg=0.3)", "Did you mean 'omega'"),
        ("loss", "linex", "needs c"),
        ("loss", "linex(0)", "other than 0"),
        ("loss", "linex(1e999)", "other than 0"),
        ("loss", "linex(1, omega=2)", "from 0 to 1"),
        ("loss", "linex(c=1, c=2)", "twice"),
        ("loss", "nlinex(-1, exact=true)", "only for c > 0"),
        ("loss", "linex(c=__import__('os').x)", "Cannot read"),
        ("method", "lindley(at=“mode”)", "curly quotes"),
        ("censoring", "type2(2.5)", "whole number"),
        ("censoring", "type2([3, 2.5])", r"not 2\.5"),
        ("censoring", "progressive(removals=[1, -1, 9])", r"not \[1, -1, 9\]"),
        ("censoring", "progressive(removals=[0*2.5])", "whole number of times"),
        ("censoring", "progressive(removals=[0*1e999])", "at most 1,000,000 items"),
        ("censoring", "progressive(removals=[[0*600000], [1*600000]])", "at most 1,000,000 items"),
        ("method", "mcmc(draws=1e9)", "whole number from .* to"),
        ("loss", "linex(c=linex(1))", r"not linex\(1\)"),
        ("loss", "linex(" * 9 + ")" * 9, "Cannot read"),
        ("censoring", "type2(r=3, fraction=0.5)", "either r or fraction"),
        ("censoring", "unified_hybrid(2, 5, 2, 1)", "t1 must be below t2"),
        ("prior", "uniform(2, 1)", "low must be below high"),
    ],
)
def test_mistakes_name_their_cause(kind, text, message):
    with pytest.raises(InputError, match=message):
        catalog.parse(kind, text)


class Toy(Component):
    kind = "toy"


@component("stop")
class Stop(Toy):
    shorthands: ClassVar = {"once": {"r": 1}}
    r: int = argument(whole(1), aliases=("m",))
    of: str | None = argument(NAME, default=None)


@component("both")
class Both(Toy):
    inner: object = argument(nested("toy", "a toy or none", one_of("none")))


@pytest.mark.parametrize(
    ("text", "fill", "labels"),
    [
        ("stop(m=3, of=Xa)", {}, ["stop(r=3, of=Xa)"]),
        ("stop(3, ['10 kV', 2])", {}, ["stop(r=3, of='10 kV')", "stop(r=3, of=2)"]),
        (
            "both([none, Stop([1, 2])])",
            {},
            ["both(inner=none)", "both(inner=stop(r=1))", "both(inner=stop(r=2))"],
        ),
        ("both(stop)", {"m": (4.0, 5.0), "t": 1.0}, ["both(inner=stop(r=4))", "both(inner=stop(r=5))"]),
        ("both(ONCE)", {"r": 4.0}, ["both(inner=stop(r=1))"]),
        ("stop(2)", {"r": 4.0}, ["stop(r=2)"]),
    ],
)
def test_nested_components_aliases_and_names(text, fill, labels):
    found = catalog.expand("toy", text, fill=fill)
    assert [each.label for each in found] == labels
    assert [catalog.parse("toy", label) for label in labels] == found == pickle.loads(pickle.dumps(found))


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.sampled_from([0.0, 1.0, 2.5e-7]), min_size=1, max_size=12).map(tuple))
def test_repeats_read_back(items):
    assert read_value(shortened(spell(items))) == items
    assert shortened(spell((*items, 7, 7, 7))).endswith(" 7*3]")


@pytest.mark.parametrize(
    ("word", "near", "offered"),
    [
        *[(word, near, False) for word, near in [("asin", "sin"), ("median", "mean"), ("mre", "mse")]],
        *[(word, near, False) for word, near in [("pdf", "cdf"), ("bayes", "e_bayes"), ("scale", "shape")]],
        *[
            (word, near, False)
            for word, near in [("type3", "type2"), ("sinh", "sin"), ("normal", "lognormal")]
        ],
        *[
            (word, near, True)
            for word, near in [("mel", "mle"), ("wiebul", "wiebull"), ("eBayes", "e_bayes")]
        ],
        ("weibull_inverse", "inverse_weibull", True),
        ("quadratuer", "quadrature", True),
    ],
)
def test_a_hint_mends_a_slip_and_never_offers_another_word(word, near, offered):
    assert suggestion(word, [near, "zeta"]) == (
        f"Did you mean '{near}'?" if offered else f"Choose from: {near}, zeta."
    )


def test_listing_needs_neither_sympy_nor_scipy():
    code = (
        "import sys; from estimators.language import catalog\n"
        "assert all(name and summary for kind in catalog.KINDS for name, summary in catalog.listing(kind))\n"
        "print(sorted({'sympy', 'scipy'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )
