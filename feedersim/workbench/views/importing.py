"""The page of an import: its questions, and what it assumed."""

from feedersim.exchange.networks.tables.advice.description import ColumnInfo
from feedersim.report.text.imports import counts_sentence, notes_table
from feedersim.workbench.importing import Upload
from feedersim.workbench.views.controls import Control
from feedersim.workbench.views.templates import does, render

_MOST_COLUMNS = 300


def _column_control(upload: Upload, column: ColumnInfo) -> Control:
    answer, texts = upload.columns.get(column.flag, ""), dict(column.choices)
    likely = [key for key in (column.suggested, *column.alternatives) if key]
    own = "Not read" if answer or not column.meaning else texts.get(column.meaning, column.meaning)
    choices = [("", "As its header says" if answer else own)]
    choices += [(key, f"Likely: {texts.get(key, key)}") for key in likely]
    choices += [(key, text) for key, text in column.choices if key not in likely]
    action = does("set_import", group="columns", key=column.flag)
    return Control(f"What {column.header} holds", action, answer, choices=choices)


def import_page(upload: Upload) -> str:
    job = upload.slot.shown
    attempt = job.result if job else None
    result = attempt.result if attempt and not upload.problems else None
    problems = [*upload.problems, *(attempt.problems if attempt else job.problems if job else ())]
    options = [
        Control(
            each.label,
            does("set_import", group="options", key=each.key),
            upload.options.get(each.key, ""),
            each.default,
            problem=" ".join(x.message for x in problems if x.file == each.key),
            is_wide=True,
        )
        for each in upload.form.options
    ]
    names = [
        ", ".join(x.relative_to(upload.folder).as_posix() for x in each) for each in upload.choices
    ]
    choice = Control(
        "What to import",
        does("set_import", group="options", key="choice"),
        upload.options.get("choice", "0"),
        choices=[(str(number), name) for number, name in enumerate(names)],
        is_wide=True,
    )
    columns = [(x, _column_control(upload, x)) for x in (attempt.columns if attempt else ())]
    groups: dict[str, list[tuple[ColumnInfo, Control]]] = {"asked": [], "unread": [], "known": []}
    for column, control in columns[:_MOST_COLUMNS]:
        is_asked = column.matters or control.value
        groups["asked" if is_asked else "known" if column.meaning else "unread"].append(
            (column, control)
        )

    def short(text: object) -> str:
        return str(text).replace(f"{upload.folder}/", "")

    return render(
        "import.html",
        upload=upload,
        choice=choice,
        options=options,
        **groups,
        problems=list(map(short, problems)),
        warnings=list(map(short, job.warnings)) if job else [],
        result=result,
        counts=result and counts_sentence(result),
        assumed=result and notes_table("Assumed", result.assumptions),
        left_out=result and notes_table("Left out", result.left_out),
    )
