"""Notice an item whose quantities are not all in one unit."""

import pandas as pd

from chainsim.wording import listed, quoted

# What EDIFACT, X12, VDA and ERP systems call the same unit.
_SAME = {
    code: codes.split()[0]
    for codes in (
        "EA PCE PC PCS C62 H87 NAR ST STK EACH PIECE PIECES",
        "DZ DZN",
        "KG KGM",
        "GR GRM G",
        "LB LBR",
        "MR MTR M",
        "LT LTR L",
    )
    for code in codes.split()
}


def unit_changes(lines: pd.DataFrame) -> list[str]:
    """Return a warning for lines in order of issue, if there is cause for one."""
    used = lines.loc[lines["unit"] != "", ["item", "unit", "issued"]]
    used = used.drop_duplicates(["item", "unit"])
    used["same"] = [_SAME.get(unit.upper(), unit.upper()) for unit in used["unit"]]
    used = used.drop_duplicates(["item", "same"])
    items = used["item"][used["item"].duplicated()].unique()
    if not len(items):
        return []
    units = used[used["item"] == items[0]].head(4)
    history = ", then ".join(
        f"{quoted(unit)} from {str(issued).split()[0]}"
        for unit, issued in zip(units["unit"], units["issued"], strict=True)
    )
    example = f"{quoted(items[0])} is in " * (len(items) > 1)
    return [
        f"The unit of {listed(items)} varies: {example}{history}. Quantities are not converted, "
        "so a change of unit counts as a change of schedule. Convert them, or audit each unit's "
        "releases apart."
    ]
