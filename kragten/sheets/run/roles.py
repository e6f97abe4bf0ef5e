"""What each measurement is taken for, by the words of `runs/roles.py`."""

import string
from collections.abc import Iterable

from kragten.runs.roles import IDS, SEPARATORS, TYPES, WASHES
from kragten.sheets.drafting.filled_table import Listing
from kragten.sheets.drafting.formulas import first_problem
from kragten.sheets.run.entry import ID, TAKE_AS, TYPE


def _substituted(text: str, signs: str, by: str) -> str:
    for sign in signs:
        # A bracket would be read as the name of a column.
        literal = f"CHAR({ord(sign)})" if sign in '"[]' else f'"{sign}"'
        text = f'SUBSTITUTE({text},{literal},"{by}")'
    return text


def _holds(text: str, parts: Iterable[str]) -> str:
    return "OR(" + ",".join(f'ISNUMBER(FIND("{part}",{text}))' for part in parts) + ")"


def _role_of(key: str) -> str:
    tests = (("OR(" + ",".join(f'[{key}]="{word}"' for word in words) + ")", role) for role, words in TYPES.items())
    return first_problem(tests, '""')


def place_roles(rows: Listing) -> None:
    """The column "role", from those of the ID, the type and what overrules both."""
    rows.add("spaced", f"TRIM({_substituted(f'LOWER([{ID}])', SEPARATORS, ' ')})", "part", "ID in words")
    rows.add("shape", _substituted("[spaced]", string.digits, "#"), "part", "Without digits")
    rows.add("typed role", _role_of(TYPE), "part", "By its type")
    rows.add("given role", _role_of(TAKE_AS), "part", "As overruled")
    marked = '"^"&[spaced]'
    tests = [
        ('[given role]<>""', '"&[given role]&"'),
        (_holds('SUBSTITUTE(" "&[shape]&" ","#"," ")', WASHES), "wash"),
        ('AND([typed role]<>"",[typed role]<>"sample")', '"&[typed role]&"'),
        *((f'AND(COUNTIF([typed role:],"{role}")=0,{_holds(marked, parts)})', role) for role, parts in IDS.items()),
    ]
    rows.add("role", first_problem(tests, '"sample"'), "part", "Taken as")


def place_materials(rows: Listing) -> None:
    """Add "other material", which is TRUE for a standard whose ID is not the first one's, counters aside."""
    rows.condition = 'AND([role]="standard",[given role]="",N([n])>0)'
    space = 'FIND(" ",[shape]&" ")'
    rows.add("lead", f'IF(LEFT([shape],{space})=REPT("#",{space}-1)&" ",{space},0)', heading="Counter in front")
    rows.add("letter", 'IF(AND(RIGHT([shape])<>"#",LEFT(RIGHT([shape],2))="#"),1,0)', heading="Letter after a counter")
    ends = [f'RIGHT(LEFT([shape],LEN([shape])-[letter]),{n})="{"#" * n}"' for n in range(5)]
    padded = 'IF(MID([spaced],LEN([spaced])-[letter]-2,1)="0",3+[letter],0)'
    tail = f"IF({ends[4]},0,IF({ends[3]},{padded},IF({ends[2]},2+[letter],IF({ends[1]},1+[letter],0))))"
    rows.add("tail", tail, heading="Counter at the end")
    name = 'SUBSTITUTE(MID([spaced],[lead]+1,LEN([spaced])-[lead]-[tail])," ","")'
    rows.add("material", f'"#"&{name}', "part", "Its material")
    rows.condition = None
    rows.add("first material", 'IF([^first material]&""="",[material],[^first material])', "part", "The first one's")
    rows.add("other material", 'AND([material]<>"",[material]<>[first material])', heading="Is another")
