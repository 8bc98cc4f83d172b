"""An evaluation's figures. Each shows the guess without sensors beside the estimator."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from estimators.evaluation.predictions import Prediction
from estimators.evaluation.scores import by_person, condition_means, pair_confusion, rank_confusion
from experiments.analysis.training.study import Study
from experiments.figures import GREY, INK, save_figure, styled_figure

FIGURES = ("estimate-vs-measured", "bland-altman", "ordering-confusion")
_OUTCOMES = ("lower", "tie", "higher")
_MARKERS = "osD^v"


def draw(study: Study, folder: Path) -> None:
    held_out = study.held_out
    panels = [(study.estimator, held_out.predictions), ("no sensors", held_out.without_sensors)]
    panels = [(title, predictions) for title, predictions in panels if predictions]
    caption = f"{study.data.name}, {study.split.replace('_', ' ')}. Data: {study.data.source}"
    for name, plot in zip(FIGURES[:2], (_agreement, _bland_altman), strict=True):
        with styled_figure(7.0, 3.7) as figure:
            row = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
            for axes, (title, predictions) in zip(row, panels, strict=True):
                plot(axes, predictions)
                axes.set_title(title)
                axes.label_outer()
            figure.supxlabel(f"A colour and shape for each person. {caption}", size=6, color=GREY)
            save_figure(figure, folder / name)
    with styled_figure(7.0, 6.2) as figure:
        grid = figure.subplots(2, len(panels), squeeze=False)
        for (ranks, pairs), (title, predictions) in zip(grid.T, panels, strict=True):
            _ranks(ranks, predictions)
            _pairs(pairs, predictions, study.threshold_pct)
            ranks.set_title(f"{title}: ranks")
            pairs.set_title(f"{title}: pairs at {study.threshold_pct:g} %")
        figure.supxlabel(caption, size=6, color=GREY)
        save_figure(figure, folder / FIGURES[2])


def _agreement(axes: Axes, predictions: Sequence[Prediction]) -> None:
    for index, trials in enumerate(by_person(predictions).values()):
        estimated, measured = condition_means(trials)
        axes.plot(measured, estimated, _marker(index), ms=4, alpha=0.85)
    start_w = float(predictions[0].measured_w[0])
    axes.axline((start_w, start_w), slope=1, color=INK, lw=0.8)
    axes.set(xlabel="Measured (W)", ylabel="Estimated (W)")


def _bland_altman(axes: Axes, predictions: Sequence[Prediction]) -> None:
    for index, trials in enumerate(by_person(predictions).values()):
        estimated, measured = condition_means(trials)
        axes.plot(
            (estimated + measured) / 2, estimated - measured, _marker(index), ms=4, alpha=0.85
        )
    errors_w = np.subtract(*condition_means(predictions))
    bias_w, margin_w = errors_w.mean(), 1.96 * errors_w.std(ddof=int(len(errors_w) > 1))
    lines = (("+1.96 SD", margin_w, "--"), ("mean", 0.0, "-"), ("-1.96 SD", -margin_w, "--"))
    for label, offset_w, style in lines:
        level_w = bias_w + offset_w
        axes.axhline(level_w, color=INK, lw=0.8, ls=style)
        place = axes.get_yaxis_transform()
        axes.text(1, level_w, f"{label}: {level_w:.0f}", ha="right", va="bottom", transform=place)
    axes.set(xlabel="Mean of estimated and measured (W)", ylabel="Estimated less measured (W)")


def _ranks(axes: Axes, predictions: Sequence[Prediction]) -> None:
    shares = rank_confusion(predictions)
    edge = len(shares) + 0.5
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, extent=(0.5, edge, edge, 0.5))
    axes.figure.colorbar(image, ax=axes, shrink=0.8, label="Share of people")
    axes.locator_params(integer=True)
    axes.set(xlabel="Estimated rank", ylabel="Measured rank (1 is cheapest)")
    axes.grid(visible=False)


def _pairs(axes: Axes, predictions: Sequence[Prediction], threshold_pct: float) -> None:
    counts = pair_confusion(predictions, threshold_pct)
    axes.imshow(counts, cmap="Blues", vmin=0, vmax=max(counts.max(), 1))
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count > counts.max() / 2 else INK
        axes.text(column, row, str(count), ha="center", va="center", color=colour)
    axes.set_xticks(range(3), _OUTCOMES)
    axes.set_yticks(range(3), _OUTCOMES)
    axes.set(xlabel="Estimated", ylabel="Measured")
    axes.grid(visible=False)


def _marker(person: int) -> str:
    return _MARKERS[person % len(_MARKERS)]
