"""An import as sentences and tables."""

from collections.abc import Sequence

from feedersim.exchange.networks.importer import ImportResult
from feedersim.exchange.networks.network_builder import ImportNote
from feedersim.report.text.table import Table

_MAX_NAMES = 4


def counts_sentence(result: ImportResult) -> str:
    return ", ".join(f"{table} {count}" for table, count in result.counts.items() if count) + "."


def notes_table(title: str, notes: Sequence[ImportNote]) -> Table:
    def names(note: ImportNote) -> str:
        more = len(note.names) - _MAX_NAMES
        return ", ".join(note.names[:_MAX_NAMES]) + (f" and {more} more" if more > 0 else "")

    return Table(
        [title, "Key", "How" if title == "Assumed" else "Why", "Which"],
        [[each.table, each.key, each.text, names(each)] for each in notes],
    )
