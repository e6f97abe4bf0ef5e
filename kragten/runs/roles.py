"""What each measurement is taken for, by its type and its ID. `sheets/run/roles.py` reads the same words."""

import re
import string
from collections.abc import Sequence

ROLES = ("standard", "sample", "blank", "wash", "skipped")
TYPES = {
    "standard": ("standard", "std", "reference", "ref"),
    "sample": ("sample", "smp", "unknown", "unk", "qc"),
    "blank": ("blank", "blk", "background", "bkg"),
    "wash": ("wash", "rinse"),
    "skipped": ("skipped",),
}
SEPARATORS = f"{string.punctuation}–—\xa0"
WASHES = tuple(f" {word}{end} " for word in ("wash", "rinse", "flush") for end in ("", "out"))
# Parts of an ID, in which each separator is a space and ^ is the start.
_SRM_987 = [f"{body}{gap}987" for body in ("nbs", "srm", "nist") for gap in ("", " ")]
IDS = {"blank": ("blank", "blk", "^hno3"), "standard": ("std", "standard", *_SRM_987)}
_ROLE_OF = {word: role for role, words in TYPES.items() for word in words}
_SPACED = str.maketrans(dict.fromkeys(SEPARATORS, " "))
# A short number counts the measurements; a longer one at the end, as in NBS987, names the material.
_COUNTERS = re.compile(r"^[0-9]+ |(?<![0-9])0?[0-9]{1,2}[^0-9 ]?$")


def role_of(word: str) -> str:
    """The role of a type as it is written; "" if that is none."""
    return _ROLE_OF.get(word.strip().lower(), "")


def _spaced(sample_id: str) -> str:
    return " ".join(filter(None, sample_id.lower().translate(_SPACED).split(" ")))


def material_of(sample_id: str) -> str:
    """The ID without what counts its measurements."""
    return _COUNTERS.sub("", _spaced(sample_id)).replace(" ", "")


def is_wash(sample_id: str) -> bool:
    words = re.sub("[0-9]", " ", f" {_spaced(sample_id)} ")
    return any(word in words for word in WASHES)


def own_roles(measurements: Sequence[tuple[str, str]]) -> list[str]:
    """Each one's role, by its type. Many labs leave every type at SMP, so a role that none has is read from IDs."""
    typed = [role_of(word) or "sample" for _, word in measurements]
    guessed, found = [role for role in IDS if role not in typed], []
    for (sample_id, _), role in zip(measurements, typed, strict=True):
        named = (own for own in guessed if any(part in f"^{_spaced(sample_id)}" for part in IDS[own]))
        found.append("wash" if is_wash(sample_id) else next(named, role) if role == "sample" else role)
    return found
