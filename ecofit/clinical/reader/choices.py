"""What a user may tell the reader, where a file cannot."""

from dataclasses import dataclass

from ecofit.clinical.series import DAYS_PER
from ecofit.errors import check_choice
from ecofit.tables.dates import DATE_ORDERS
from ecofit.tables.numbers import DECIMAL_MARKS

NO_COLUMN = "none"


@dataclass(frozen=True)
class Choices:
    id_column: str | None = None
    time_column: str | None = None
    value_column: str | None = None
    treatment_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        for what, choice, valid in (
            ("date order", self.date_order, DATE_ORDERS),
            ("decimal mark", self.decimal, DECIMAL_MARKS),
            ("time unit", self.time_unit, DAYS_PER),
        ):
            if choice is not None:
                check_choice(what, choice, valid)
