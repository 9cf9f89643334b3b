"""Every published figure beside the computed one."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from chainsim.report.bars import Bars, bar_chart
from chainsim.report.document import Answer, Block, Bullets, KeyNumber, Report, Section, Table
from chainsim.report.text import number
from chainsim.studies.reproduce.published import (
    AGREES,
    MISMATCH,
    MISPRINT,
    NOT_PRINTED,
    Published,
    judge,
    published,
)
from chainsim.studies.reproduce.sources import SOURCES, TABLE_2

_TITLE = "Published results, computed again"
_COUNTED_AS = {
    AGREES: "Agree",
    MISPRINT: "Misprints",
    NOT_PRINTED: "Not printed",
    MISMATCH: "Mismatches",
}


class Reproduction:
    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.counts = {verdict: int((rows["verdict"] == verdict).sum()) for verdict in _COUNTED_AS}

    @property
    def mismatches(self) -> pd.DataFrame:
        return self.rows[self.rows["verdict"] == MISMATCH]

    def report(self) -> Report:
        """Return what a terminal shows. It ends with any mismatches, which stay on the screen."""
        return Report(_TITLE, [*self._sources(), self._outcome()], answer=self._answer())

    def save(self, folder: str | os.PathLike[str]) -> Path:
        from chainsim.report.folder import Folder
        from chainsim.studies.reproduce.figures import Figures

        figures = Figures()
        mismatches = [self._outcome()] if len(self.mismatches) else []
        sections = [*mismatches, *figures.sections(), *self._sources()]
        report = Report(_TITLE, sections, answer=self._answer())
        return Folder(report, {"results": self.rows, **figures.tables()}).save(folder)

    def _answer(self) -> Answer:
        counts, rows = self.counts, self.rows
        judged = rows[rows["verdict"] != NOT_PRINTED]
        verdict = (
            f"{counts[MISMATCH]:,} of {len(judged):,} published figures differ from chainsim's for "
            "no known reason."
            if counts[MISMATCH]
            else "Every published figure agrees with chainsim's to the last printed digit, but for "
            "the papers' known misprints."
        )
        numbers = [
            KeyNumber(heading, f"{counts[kind]:,}", f"of {len(rows):,} results")
            for kind, heading in _COUNTED_AS.items()
        ]
        table = pd.crosstab(judged["source"], judged["verdict"]).reindex(
            columns=[*counts], fill_value=0
        )
        panels = [
            Bars(_COUNTED_AS[kind], table[kind].tolist(), reach=table.max(axis=None))
            for kind in (AGREES, MISMATCH if counts[MISMATCH] else MISPRINT)
        ]
        return Answer(verdict, bar_chart("agreement", list(table.index), panels), numbers)

    def _outcome(self) -> Section:
        if self.mismatches.empty:
            return Section("Outcome", ["There is no mismatch but the known misprints."])
        lines = [
            f"{row.source}, {row.setting}: {row.quantity} is printed as {row.printed or 'nothing'} "
            f"and computed as {number(row.computed, '.6g')}."
            for row in self.mismatches.itertuples()
        ]
        return Section("Outcome", [Bullets(lines, f"Mismatches: {len(lines)}.")])

    def _sources(self) -> Iterator[Section]:
        for name, rows in self.rows.groupby("source", sort=False):
            blocks: list[Block] = [SOURCES[name].method]
            if name == TABLE_2:
                for setting, part in rows.groupby("setting", sort=False):
                    blocks += _table(part.drop(columns="setting"), setting)
            else:
                blocks += _table(rows, "")
            yield Section(name, blocks)


def reproduce(progress: Callable[[int, int], None] = lambda done, total: None) -> Reproduction:
    rows = published()
    settings = list(dict.fromkeys((row.source, row.setting) for row in rows))
    found = {}
    for done, (source, setting) in enumerate(settings, 1):
        found[source, setting] = SOURCES[source].compute(setting)
        progress(done, len(settings))
    values = [float(found[row.source, row.setting][row.quantity]) for row in rows]
    table = [
        (*row, value, *judge(row, value, SOURCES[row.source]))
        for row, value in zip(rows, values, strict=True)
    ]
    columns = [*Published._fields, "computed", "verdict", "note"]
    return Reproduction(pd.DataFrame(table, columns=columns))


def _table(rows: pd.DataFrame, caption: str) -> list[Block]:
    places = SOURCES[rows["source"].iloc[0]].places + 2
    shown = rows.drop(columns=["source", "note"]).rename(columns=str.capitalize)
    table = Table(shown, caption, {"Computed": f".{places}f"}, numeric=["Printed"])
    notes = [
        f"{row['quantity']}{'' if caption else ' at ' + row['setting']}: {row['note']}"
        for row in rows.to_dict("records")
        if row["note"]
    ]
    return [table, Bullets(notes)] if notes else [table]
