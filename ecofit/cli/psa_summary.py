"""What `ecofit psa` shows in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.table import Column, Table
from rich.text import Text

from ecofit.cli import console
from ecofit.clinical import wording
from ecofit.clinical.answers import DISCLAIMER, Analysis, Patient
from ecofit.clinical.series import counted

MOST_SHOWN = 100  # patients; more would scroll out of sight
MOST_NAMED = 6  # patients who share a note
_STATUS_STYLES = {"confirmed": "red", "persistent": "magenta", "unconfirmed": "yellow"}


def show_summary(analysis: Analysis) -> None:
    patients = list(analysis.patients.values())
    shown = patients[:MOST_SHOWN]
    console.show(Text(_printable(f"{analysis.cohort.source}: {wording.size(analysis)}"), "bold"))
    console.show(_printable(f"Columns used. {wording.columns_used(analysis)}"))
    console.show(f"Rule for {analysis.setting}. {analysis.rule}")
    console.show(_table(shown))
    counts = wording.status_counts(analysis).items()
    console.show(f"Recurrence: {', '.join(f'{count:,} {name}' for name, count in counts)}.")
    if len(shown) < len(patients):
        console.show(
            f"Only the first {MOST_SHOWN} are shown. summary.csv has all, and their notes."
        )
    if notes := [*analysis.cohort.notes, *_shared_notes(shown)]:
        console.show(Text("\nNotes", "bold"))
        for note in notes:
            console.show(_printable(f"- {note}"))
    console.show(Text(f"\n{DISCLAIMER}", "dim"))


def _table(patients: Sequence[Patient]) -> Table:
    numbers = ("n", "Nadir\nng/mL", "Doubling time\nmonths (95%)", "Velocity\nper year")
    table = Table(
        Column("Patient", overflow="fold"),
        *(Column(heading, justify="right", overflow="fold") for heading in numbers),
        Column("Recurrence", overflow="fold"),
        Column("Met on", overflow="fold"),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    for patient in patients:
        status = wording.status(patient)
        table.add_row(
            Text(_printable(patient.series.id)),
            str(len(patient.series.samples)),
            str(patient.nadir or wording.NOTHING),
            wording.doubling_time(patient),
            wording.figures(patient.kinetics.velocity_per_year),
            Text(status, _STATUS_STYLES.get(status, "")),
            wording.recurred(patient),
        )
    return table


def _shared_notes(patients: Sequence[Patient]) -> list[str]:
    owners = wording.ids_by_note(patients)
    if len(patients) == 1:
        return list(owners)
    return [
        f"{', '.join(ids) if len(ids) <= MOST_NAMED else counted(len(ids), 'patient')}: {note}"
        for note, ids in owners.items()
    ]


def _printable(text: str) -> str:
    """A control character in a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
