"""The columns of the PSA report's table of patients, which depend on the setting."""

from collections.abc import Callable
from typing import NamedTuple

from ecofit.clinical import wording
from ecofit.clinical.answers import Analysis
from ecofit.clinical.patient import Patient
from ecofit.clinical.response import Response

Key = Callable[[Patient], float | None]
_NOT_UNDER_THERAPY = ("Velocity", "Met on")  # which make room for the response
_FALLS = {"PSA90": 0, "PSA50": 1, "none": 2}


class TableColumn(NamedTuple):
    heading: str
    unit: str
    text: Callable[[Patient], str]
    key: Key  # to sort by; None goes last
    kind: str = "number"  # the class of its cells


def table_columns(analysis: Analysis) -> list[TableColumn]:
    """All but the first, which holds the ids."""
    columns = [
        _number("Values", "", lambda p: len(p.series.samples), str),
        TableColumn(
            "Nadir",
            "ng/mL",
            lambda p: str(p.nadir or wording.NOTHING),
            lambda p: p.nadir.value if p.nadir else None,
        ),
        TableColumn(
            "Doubling time",
            "months (95% interval)",
            wording.doubling_time,
            lambda p: p.kinetics.doubling_months,
        ),
        _number(
            "Velocity", "ng/mL a year", lambda p: p.kinetics.velocity_per_year, wording.rounded
        ),
    ]
    if analysis.rule:
        columns += _call_columns(analysis.event)
    columns.append(
        _number("Follow-up", "months", lambda p: p.follow_up if p.follow_up >= 0 else None)
    )
    if analysis.response_rates:
        columns = [column for column in columns if column.heading not in _NOT_UNDER_THERAPY]
        columns += _response_columns()
    if analysis.is_grouped:
        order = {name: place for place, name in enumerate(analysis.groups)}
        columns.append(
            TableColumn(
                "Group",
                "",
                lambda p: p.series.group or wording.NOTHING,
                lambda p: order.get(p.series.group or ""),
                "text group",
            )
        )
    return columns


def _number(
    heading: str, unit: str, key: Key, form: Callable[[float | None], str] = wording.months
) -> TableColumn:
    return TableColumn(heading, unit, lambda patient: form(key(patient)), key)


def _call_columns(event: str) -> list[TableColumn]:
    return [
        TableColumn(
            event.capitalize(),
            "",
            wording.status,
            lambda p: wording.STATUSES.index(wording.status(p)),
            "call",
        ),
        TableColumn("Met on", "", wording.met_on, _day_met, "date"),
        _number("To nadir", "months", lambda p: p.months(p.nadir.day) if p.nadir else None),
        _number(f"To {event}", "months", lambda p: p.months_to_call),
    ]


def _day_met(patient: Patient) -> float | None:
    first, met = patient.series.first_date, patient.call.sample
    return (first.toordinal() if first else 0) + met.day if met else None


def _response_columns() -> list[TableColumn]:
    def of(patient: Patient) -> Response:
        return patient.response or Response()

    return [
        _number("Best", "change", lambda p: of(p).best_change_percent, wording.percent),
        _number("Week 12", "change", lambda p: of(p).change_at_12_weeks_percent, wording.percent),
        TableColumn(
            "Response",
            "confirmed",
            lambda p: _deepest(of(p)),
            lambda p: _FALLS.get(_deepest(of(p))),
            "text",
        ),
    ]


def _deepest(response: Response) -> str:
    if response.psa50 is None:
        return wording.NOTHING
    if response.psa90 == "confirmed":
        return "PSA90"
    return "PSA50" if response.psa50 == "confirmed" else "none"
