"""How breaths are read, and how they become a metabolic power."""

from typing import Literal, TypeAlias

from pydantic import Field

from hilo.settings import Settings

Equation: TypeAlias = Literal["brockway", "weir"]


class CartColumns(Settings):
    """A heading as the export spells it, or a position from 0. Unset, the column is found."""

    time: int | str | None = Field(None, description="The export's time column")
    vo2: int | str | None = Field(None, description="Its oxygen uptake, not per kg")
    vco2: int | str | None = Field(None, description="Its carbon dioxide output, not per kg")
    watts: int | str | None = Field(None, description="Its metabolic power, instead of the gases")


class CartUnits(Settings):
    """These replace what the export says."""

    time: str | None = Field(None, description="s, min, h, ms, day, mm:ss, hh:mm or hh:mm:ss")
    vo2: str | None = Field(None, description="mL/min or L/min; also per s or per h")
    vco2: str | None = Field(None, description="mL/min or L/min; also per s or per h")
    watts: str | None = Field(None, description="W, kcal/min, kcal/h, kcal/day or kJ/min")


class CalorimetrySettings(Settings):
    equation: Equation = Field("brockway", description="Turns VO2 and VCO2 into watts")
    tau_s: float = Field(42.0, ge=5, le=120, description="Lag of breaths behind a change of cost")
    fit_tau: bool = Field(False, description="Fit the lag to each bout, with tau_s as its prior")
    outlier_sd: float | None = Field(
        4.0,
        ge=2,
        le=20,
        description="Drop breaths this many robust SDs off the fit; null keeps all",
    )
    export: str | None = Field(None, description="A cart's file to follow while it grows")
    offset_s: float | None = Field(
        None,
        ge=-1e10,
        le=1e10,
        description="Session time at which the cart's clock read zero. "
        "Unset, a growing export is timed by when its rows arrive",
    )
    assumed_rer: float | None = Field(
        None, ge=0.7, le=1.1, description="VCO2 over VO2, for a cart that measures oxygen only"
    )
    sheet: int | str | None = Field(
        None, description="Name or position from 0 of the sheet to read, if several hold breaths"
    )
    columns: CartColumns = CartColumns()
    units: CartUnits = CartUnits()
