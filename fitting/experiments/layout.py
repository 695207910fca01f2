"""The steps of a strip experiment, which designs, simulations and studies share."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from ...core.schema import CENTRE_LAB, DIFFERENCE
from ...core.settings import Frozen
from ...core.types import Floats
from ..ellipsoids.geometry import cube_directions
from ..ellipsoids.settings import CENTRES, Centre


class Layout(Frozen):
    centre: Centre = CENTRES["red"]
    plane: bool = False
    """The 8 directions in the a*b* plane, in place of all 26."""
    pairs: Annotated[int, Field(ge=2, le=100)] = 10
    largest: Annotated[float, Field(gt=0, le=100)] = 4.0
    """ΔE*ab of the last pair."""

    @property
    def directions(self) -> Floats:
        directions = cube_directions()
        return directions[directions[:, 2] == 0] if self.plane else directions

    @property
    def steps(self) -> Floats:
        """By strip, then pair."""
        return self.directions[:, None] * np.linspace(0, self.largest, self.pairs)[:, None] + 0.0

    @property
    def name(self) -> str:
        named = (name for name, lab in CENTRES.items() if lab == self.centre)
        return next(named, "L{:g} a{:g} b{:g}".format(*self.centre))

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add what ``fit`` needs to know beside the answers."""
        table = table.assign(centre=self.name, **dict(zip(CENTRE_LAB, self.centre, strict=True)))
        return table.assign(form="2d") if self.plane else table

    def wide(self, counts: Floats) -> pd.DataFrame:
        table = pd.DataFrame(self.steps[:, -1].round(4), columns=list(DIFFERENCE))
        table.insert(0, "strip", np.arange(len(table)) + 1)
        return self.labelled(table.assign(**{f"r{k}": each for k, each in enumerate(counts.T, 1)}))

    def long(self, steps: Floats, counts: Floats) -> pd.DataFrame:
        strip, pair = np.indices(counts.shape).reshape(2, -1) + 1
        table = pd.DataFrame({"strip": strip, "pair": pair})
        table[list(DIFFERENCE)] = steps.reshape(-1, 3).round(4) + 0.0
        return self.labelled(table.assign(count=counts.ravel()))
