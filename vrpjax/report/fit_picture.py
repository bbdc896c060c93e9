"""The picture of a fit's smiles and moments, as a file and as parts of its page."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..calibration.fit import Fit
from ..calibration.views.smiles import KEY, fit_sheet, has_fit_sheet
from ..display import markup
from ..display.markup import Tile

_MANY_EXPIRIES, _FEW_EXPIRIES = 12, 8
_STEP = (
    "Model vols are implied at the market's forward, from puts below it and calls above it. So a "
    "VIX smile has a step there if the model's forward differs."
)


class FitPicture(NamedTuple):
    png: bytes
    smiles: list[str]
    """Their key and their charts, or nothing."""
    moments: list[str]

    @classmethod
    def of(cls, fit: Fit) -> Self:
        sheet, counts, averages, labels = fit_sheet(fit)
        drawn = sheet.render()
        if not has_fit_sheet(fit):  # the page has the curves by maturity anyway
            return cls(drawn.png(), [], [])
        (png, tiles), smiles = drawn.png_and_tiles(), []
        if labels:
            marks = {label: mark for mark, label in KEY.items()}
            key = markup.key({marks.get(label, "dot"): label for label in labels})
            smiles.append(key)
        for name, count in counts.items():
            smiles += _expiries(name, tiles[:count])
            del tiles[:count]
        if "VIX" in counts:
            smiles.append(markup.text(_STEP))
        if averages:
            smiles.append(_grid(tiles[:averages]))
        moments = [markup.tiles(tiles[averages:], 2)] if tiles[averages:] else []
        return cls(png, smiles, moments)


def _expiries(underlying: str, tiles: Sequence[Tile]) -> list[str]:
    """Of many, a few from the first to the last are open, and the others are folded away."""
    if len(tiles) <= _MANY_EXPIRIES:
        return [_grid(tiles)]
    chosen = np.linspace(0, len(tiles) - 1, _FEW_EXPIRIES).round().astype(int)
    others = [tile for place, tile in enumerate(tiles) if place not in chosen]
    return [
        _grid([tiles[place] for place in chosen]),
        markup.folded(f"The other {len(others)} {underlying} expiries", markup.tiles(others, 4)),
    ]


def _grid(tiles: Sequence[Tile]) -> str:
    return markup.tiles(tiles, 3 if len(tiles) in (1, 2, 3, 5, 6, 9) else 4)
