"""A result as one works with it in Python."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import same_color

import invert
from tests.invert.curves import PULSE, pulse


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_estimates_are_those_of_the_record(pulse_result):
    table = pulse_result.estimates
    assert list(table.index[table["kind"] == "free"]) == ["v", "DL"]
    for name, entry in (pulse_result.parameters | pulse_result.derived).items():
        assert list(table.loc[name, ["estimate", "lower", "upper"]]) == [entry[k] for k in ("median", "lower", "upper")]
    assert table.loc["DL", "unit"] == "cm^2/d"


def test_what_the_data_do_not_determine_has_no_estimate():
    options = {"noise": "gaussian", "posterior": False, "rivals": "none"}
    table = invert.fit(pulse(), "column", fixed=PULSE, free="v,DL,R", **options).estimates
    assert table.loc[["v", "DL", "R"], "estimate"].isna().all()
    assert table.loc["peclet", "estimate"] == table.loc["peclet", "best"]


def test_a_result_predicts(pulse_result):
    asked = {"x": 60, "t": [2, 3], "rivals": "none", "draws": 50}
    assert pulse_result.predict(**asked).table.equals(invert.predict(pulse_result, **asked).table)


TIMES = np.linspace(0.5, 3, 12)
PLOTS = {
    "fit": lambda result: result.plot,
    "residuals": lambda result: result.plot_residuals,
    "sensitivity": lambda result: result.plot_sensitivity,
    "posterior": lambda result: lambda **style: result.plot_posterior("v", **style),
    "prediction": lambda result: result.predict(t=TIMES, rivals="none", draws=50).plot,
    "design": lambda result: invert.design(result, {"t": TIMES}, n=2).plot,
    "classic": lambda result: invert.classic("moments", pulse(), fixed=PULSE).plot,
    "preview": lambda result: invert.read(pulse()).plot,
}


@pytest.mark.parametrize("kind", PLOTS)
def test_plots_take_the_keywords_of_matplotlib(pulse_result, kind):
    plot = PLOTS[kind](pulse_result)
    ax = plot(c="purple", label="mine", lw=4, ls=":", alpha=1, figsize=(3, 2), title="Sand", xlim=(1, 2))
    drawn, labels = ax.get_legend_handles_labels()
    assert drawn and [text.get_text() for text in ax.get_legend().get_texts()] == labels
    for artist, label in zip(drawn, labels, strict=True):
        assert label.startswith("mine") and (artist.get_linewidth(), artist.get_linestyle()) == (4, ":")
        assert same_color(artist.get_facecolor() if kind == "posterior" else artist.get_color(), "purple")
    assert (ax.get_title(), ax.get_xlim(), tuple(ax.figure.get_size_inches())) == ("Sand", (1, 2), (3, 2))
    with pytest.raises(AttributeError, match="colour"):
        plot(colour="red")


def test_two_fits_share_a_legend(pulse_result):
    ax = pulse_result.plot(pulse_result.plot(label="first"), label="second", color="red")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["first", "second"]


def test_a_corner_plot_and_a_map_take_keywords(pulse_result):
    corner = pulse_result.plot_corner(color="red", lw=3, label="mine")
    (outline,), labels = corner[0, 0].get_legend_handles_labels()
    assert labels == ["mine"] and outline.get_linewidth() == 3 and same_color(outline.get_edgecolor(), "red")
    ax = pulse_result.predict(t=TIMES, x=20 * TIMES, rivals="none", draws=40).plot(cmap="Greys", label="Br", lw=2)
    shading, contours = ax.collections
    assert (shading.cmap.name, shading.colorbar.ax.get_ylabel(), contours.get_linewidth()[0]) == ("Greys", "Br", 2)
