"""Options of the commands that read a table."""

from typing import Annotated

import typer

SheetName = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")
]
ValueColumn = Annotated[str | None, typer.Option(metavar="NAME", help="The column of values.")]
Decimal = Annotated[
    str | None, typer.Option(metavar="point|comma", help="How to read a number such as 1,250.")
]
DateOrder = Annotated[
    str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read a date such as 03/02/21.")
]
