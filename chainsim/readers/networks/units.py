"""Units of measure, in the spellings that mean the same."""

from chainsim.tables.dates import folded

_SPELLINGS = (
    "ea each pc pcs pce pces piece pieces st stk stck stuck un und unit units unit(s) nos no nr "
    "pz pza u ud szt stuks 個 个 件",
    "kg kgs kgm kilo kilogram kilograms kilogramm",
    "g gr grm gram grams gramm",
    "mg",
    "t to ton tonne tonnes",
    "lb lbs pound pounds",
    "oz ounce ounces",
    "m mtr meter meters metre metres",
    "cm",
    "mm",
    "in inch inches",
    "ft foot feet",
    "l lt ltr liter liters litre litres",
    "ml",
    "gal gallon gallons",
    "m2 sqm qm",
    "m3 cbm",
    "h hr hrs hour hours",
    "set sets",
    "box boxes",
    "pair pairs pr",
    "roll rolls rol",
)
_USUAL = {word: words.split()[0] for words in _SPELLINGS for word in words.split()}


def _plain(unit: str) -> str:
    return folded(unit).strip(" .")


def is_unit(text: str) -> bool:
    return _plain(text) in _USUAL


def same_unit(first: str, second: str) -> bool:
    return _USUAL.get(_plain(first), _plain(first)) == _USUAL.get(_plain(second), _plain(second))
