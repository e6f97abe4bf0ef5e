"""What people call a mean, an SD or another statistic, in the languages of many laboratories."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

# Without accents, in lower case. A word with * at its end also stands for any longer one.
_WORDS = {
    "spread": "sd s stdev* stddev stdv std stabw* deviat* devia* desvia* desvio* dev abweich* standardab* standardav* "
    "standaardaf* standardfeh* ecart* odchyl* keskihajonta hajonta spredning szoras sapma abatere se sem rsd cv vk "
    "var varia* u uc uncert* unsicher* messunsicher* incert* error erreur fehler ci confidence precision "
    "ско отклон* погрешн* дисперс* αποκλιση σ",
    "mean": "mean* average* avg av ave xbar mittel* mw durchschn* moyen* moy media medie medio promedio gemiddeld* gem "
    "medel* middel* gennemsnit* gjennomsnitt* snitt keskiarvo* ka sredni* prumer* priemer* povprec* prosjek atlag "
    "ortalama rata средн* середн* μεσ* x̄",
    "median": "median* mediaan* медиан*",
    "count": "n count anzahl nombre numero aantal antal antall lkm liczba количество",
    "extreme": "min minim* max maxim* maks* massimo lowest highest мин* макс*",
    "range": "range spannweite etendue rango intervallo rozstep размах",
    "sum": "sum summe* somme suma soma somma som summa total* totaal gesamt* razem celkem toplam сумма итого всего",
    "fit": "slope intercept gradient steigung achsenabschnitt pente ordonnee pendiente pendenza helling r r2 rsq "
    "correl* korrel* наклон",
}
_SCRIPTS = {
    "spread": "偏差|誤差|误差|方差|分散|편차|变异|変動",
    "mean": "平均|均值|평균|x̄",
    "sum": "合計|合计|总计|합계",
}
_SCRIPTS |= {"median": "中央値|中位", "extreme": "最大|最小|최대|최소"}
_EXACT = {word: kind for kind, words in reversed(_WORDS.items()) for word in words.split() if word[-1] != "*"}
_STARTS = {word[:-1]: kind for kind, words in _WORDS.items() for word in words.split() if word[-1] == "*"}
_PREFIXES = tuple(_STARTS)
_DIGITS = str.maketrans("", "", "0123456789")


def named_rows(rows: Sequence[Sequence[object]], columns: Sequence[int], most: int) -> dict[int, str]:
    """The kind of statistic that each row's label names, by the row's index. Of too many, the last are kept."""
    kind_of = cache(statistic_named)
    labels = ((i, label) for c in reversed(columns) for i, row in enumerate(rows) if isinstance(label := row[c], str))
    named = [(i, word == label, kind) for i, label in labels if (kind := kind_of(word := label.translate(_DIGITS)))]
    if len(named) > most:  # as with samples S1, S2, ...
        named = [one for one in named if one[1]]
    return {i: kind for i, _, kind in named[-most:]}


def statistic_named(label: str) -> str:
    """The kind of statistic that a label such as "Mittelwert (n = 4)" or "Std. Dev." names, if any."""
    if not label.isascii():
        if kind := next((kind for kind, signs in _SCRIPTS.items() if re.search(signs, label)), ""):
            return kind
        label = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?i)\bn ?=.*", "", label[:60]).lower().replace("s.d", "sd"))
    kinds = set()
    for word in words:
        if word in _EXACT and (len(word) > 1 or set(words) <= {word, "rel", "k", "x"}):
            kinds.add(_EXACT[word])
        elif word.startswith(_PREFIXES):
            kinds.add(next(kind for start, kind in _STARTS.items() if word.startswith(start)))
    # "SD of the mean" is a spread.
    return next((kind for kind in _WORDS if kind in kinds), "") if kinds else ""
