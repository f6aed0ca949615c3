"""What the controller knows of the tank."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from forebay_core import units
from forebay_core.sections import Duration, Number, Period, Positive, Section
from forebay_sitefile.schema.fields import FilePath


def _amount(given: object) -> str:
    text = given if isinstance(given, str) else "0"
    number, unit = units.split(text)
    if number <= 0 or not unit:
        raise ValueError('write an amount above zero with its unit, like "40 m3"')
    units.checked(unit)
    return text


class Tank(Section):
    volume: Annotated[str, BeforeValidator(_amount)] | None = Field(
        None, description='What the tank holds over the level\'s whole range, such as `"40 m3"`.'
    )
    holdup: Period | None = Field(
        None, description="In place of `volume`: the time that the output's whole range takes to fill it."
    )
    shape: Literal["vertical", "horizontal_cylinder", "sphere", "table"] = Field(
        "vertical", description="How volume follows level. A round shape spans the level's range."
    )
    table: tuple[tuple[Number, Number], ...] | FilePath | None = Field(
        None,
        description='The strapping table of `shape = "table"`: `[[level, volume], ...]`, or a CSV or xlsx file '
        "with those two columns. Volumes are in any unit.",
    )
    lag: Duration = Field(0.0, description="The time constant of the flow loop that follows the output.")
    dead_time: Duration = Field(0.0, description="The delay of that flow loop.")
    a: Positive | None = Field(
        None,
        description="A gravity-drained tank follows dh/dt = b u − a √h, per second and in the loop's own units, "
        "as `forebay identify` gives them.",
    )
    b: Positive | None = Field(
        None, description="b of that equation. It takes the place of `volume` and `holdup`."
    )

    @model_validator(mode="after")
    def _is_described_once(self) -> Self:
        if sum(size is not None for size in (self.volume, self.holdup, self.b)) != 1:
            raise ValueError('give exactly one of `volume` ("40 m3"), `holdup` ("3 h") and `b`')
        if (self.shape == "table") != (self.table is not None):
            raise ValueError('`table` and shape = "table" go together')
        return self
