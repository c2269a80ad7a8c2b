"""Which items of an edited list are the ones that were there before."""

import json
from difflib import SequenceMatcher
from typing import Any

_MAX_COMPARISONS = 10_000


def paired_items(old: list[Any], new: list[Any]) -> dict[int, int]:
    """For each old item that stays, changed or not, its new index. The order is kept."""
    before, after = ([json.dumps(item, sort_keys=True) for item in items] for items in (old, new))
    pairs: dict[int, int] = {}
    unmatched = 0
    for tag, a, a_end, b, b_end in SequenceMatcher(None, before, after).get_opcodes():
        unmatched += 0 if tag == "equal" else a_end - a
        olds, news = list(range(a, a_end)), list(range(b, b_end))
        if len(olds) != len(news) and 0 < len(olds) * len(news) <= _MAX_COMPARISONS:
            olds = _most_alike(olds, before, after[b:b_end])
            news = _most_alike(news, after, before[a:a_end])
        pairs.update(zip(olds, news, strict=False))
    if len(old) == len(new) and sum(map(str.__ne__, before, after)) <= unmatched:
        return {index: index for index in range(len(old))}
    return pairs


def _most_alike(indices: list[int], texts: list[str], others: list[str]) -> list[int]:
    """As many of the indices as there are others: those whose text shares most with one of them."""
    words = [set(other.strip("[{}]").split(", ")) for other in others]

    def likeness(index: int) -> int:
        return max(len(each.intersection(texts[index].strip("[{}]").split(", "))) for each in words)

    return sorted(sorted(indices, key=likeness, reverse=True)[: len(others)])
