"""The time of each measurement, and the pauses of the run."""

from kragten.readers.table.times import DAY, HOUR, SERIAL_DATES
from kragten.runs.quality import LONGEST_STEP, PAUSE_MARGIN, PAUSE_STEPS
from kragten.sheets.drafting.filled_table import Listing
from kragten.sheets.run.columns import IS_USABLE
from kragten.sheets.run.entry import TIME

# A clock with no date also goes back at midnight.
GOES_BACK = "IF(N([step])<0,OR([days]>1,[step]>-0.5),FALSE)"


def place_time(rows: Listing, entry: str) -> None:
    """Add the time's columns. Text is taken apart here, since TIMEVALUE and TEXT differ between languages."""
    rows.add("stamp", entry, "part entry", f"{TIME} as typed")

    def number(start: object, length: int = 2) -> str:
        return f'VALUE(MID(" "&[stamp],{start}+1,{length}))'

    colon = 'FIND(":",[stamp])'
    half = 'IF(ISNUMBER(SEARCH("PM",[stamp])),12,0)'
    hours = f'IF(RIGHT([stamp])="M",MOD({number(f"{colon}-2")},12)+{half},{number(f"{colon}-2")})'
    seconds = f'IF(MID([stamp],{colon}+3,1)=":",{number(f"{colon}+4")},0)'
    iso, dotted = f"DATE({number(1, 4)},{number(6)},{number(9)})", f"DATE({number(7, 4)},{number(4)},{number(1)})"
    day = f'IFERROR(IF(MID([stamp],5,1)="-",{iso},IF(MID([stamp],6,1)=".",{dotted},0)),0)'
    is_time = f"OR(AND([stamp]>=0,[stamp]<1),AND([stamp]>{SERIAL_DATES[0]},[stamp]<{SERIAL_DATES[1]}))"
    of_text = f'IFERROR({day}+TIME({hours},{number(f"{colon}+1")},{seconds}),"")'
    rows.add("days", f'IF(ISNUMBER([stamp]),IF({is_time},[stamp],""),{of_text})', heading="In days")
    clock = '&":"&'.join(f'RIGHT("0"&{part}([days]),2)' for part in ("HOUR", "MINUTE", "SECOND"))
    rows.add(TIME, f'IF([days]="",[stamp]&"",{clock})', "part entry")


def place_pauses(rows: Listing) -> None:
    """Add the column "pauses", which counts those up to each measurement."""
    is_timed, rows.condition = f"AND({IS_USABLE},ISNUMBER([days]))", None
    rows.add("last time", f'IF({is_timed},[days],IF(ISNUMBER([^last time]),[^last time],""))', heading="Last time")
    rows.condition = f"AND({is_timed},ISNUMBER([^last time]))"
    rows.add("step", f"ROUND({DAY:g}*([days]-[^last time]),0)/{DAY:g}", heading="Since then, in days")
    rows.add("wait", f"IF([step]<=-{HOUR:g}/{DAY:g},MOD([step],1),[step])", heading="Past midnight")
    usual = "SMALL([wait:],INT((COUNT([wait:])+1)/2))"
    limit = f"MIN({PAUSE_STEPS}*{DAY:g}*{usual}+{PAUSE_MARGIN:g},{LONGEST_STEP:g})"
    rows.add("pause", f"IF({DAY:g}*[wait]>{limit}+0.5,1,0)", heading="Is a pause")
    rows.condition = None
    rows.add("pauses", "[^pauses]+N([pause])", heading="Pauses so far", start=0.0)
