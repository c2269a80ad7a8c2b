"""The server's addresses. An action goes in, and the changed parts of the page come out."""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from feedersim.exchange.networks.uploads import MAX_UPLOAD_BYTES
from feedersim.files.errors import InputError
from feedersim.workbench.actions import ACTIONS
from feedersim.workbench.actions.files import OF_NO_FILE, begin_download, take_upload
from feedersim.workbench.views.parts import parts_of
from feedersim.workbench.views.templates import render
from feedersim.workbench.workspace import Workspace

_MAX_ACTION_BYTES = 2**20
_WAIT_S = 1


class _Call(BaseModel):
    action: str = ""  # without one, it only asks for the page
    args: dict[str, Any] = {}
    project: int | None = None  # the one that the page showed
    known: dict[str, str] = {}  # the fingerprints of the parts that the page has
    after: int | None = None  # it waits for news beyond this


def application(workspace: Workspace) -> Starlette:
    async def page(_: Request) -> Response:
        return HTMLResponse(render("workbench.html", max_upload_bytes=MAX_UPLOAD_BYTES))

    async def act(request: Request) -> Response:
        if (body := await _body(request, _MAX_ACTION_BYTES)) is None:
            return PlainTextResponse("This request is too large.", 413)
        try:
            call = _Call.model_validate_json(body)
            if call.action and call.action not in ACTIONS:
                return PlainTextResponse("There is no such action.", 400)
            action = partial(ACTIONS[call.action], workspace, **call.args) if call.action else None
            return JSONResponse(await run_in_threadpool(_answer, workspace, call, action))
        except ValidationError as error:
            return PlainTextResponse(str(error), 400)

    async def upload(request: Request) -> Response:
        if (body := await _body(request, MAX_UPLOAD_BYTES)) is None:
            return PlainTextResponse(f"A file may have up to {MAX_UPLOAD_BYTES >> 20} MiB.", 413)
        query = request.query_params
        action = partial(take_upload, workspace, query.get("name", ""), body, "joins" in query)
        return JSONResponse(await run_in_threadpool(_answer, workspace, _Call(), action))

    async def download(request: Request) -> Response:
        return await run_in_threadpool(_download, workspace, request.path_params["what"])

    return Starlette(
        routes=[
            Route("/", page),
            Route("/act", act, methods=["POST"]),
            Route("/upload", upload, methods=["POST"]),
            Route("/download/{what}", download, methods=["POST"]),
            Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
        ]
    )


async def _body(request: Request, most_bytes: int) -> bytes | None:
    """None if it is too large, which shows before all of it is read."""
    if int(request.headers.get("content-length", 0)) > most_bytes:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            return None
    return bytes(body)


def _answer(workspace: Workspace, call: _Call, action: Callable[[], None] | None) -> dict[str, Any]:
    if call.after is not None:
        workspace.workers.news.wait(call.after, _WAIT_S)
    with workspace.turn():
        if action:
            workspace.perform(action, None if call.action in OF_NO_FILE else call.project)
        # Read first, so that what ends while the parts are made is asked for again.
        news, is_busy = workspace.workers.news.count, workspace.workers.is_busy
        workspace.follow()
        is_busy, parts = is_busy or workspace.workers.is_busy, parts_of(workspace)
        marks = {name: sha256(text.encode()).hexdigest()[:16] for name, text in parts.items()}
        return {
            "serial": workspace.turns,
            "news": news,
            "busy": is_busy,
            "project": workspace.project and workspace.project.number,
            "refused": bool(workspace.notice and workspace.notice.tone == "bad"),
            "view": workspace.view,
            "marks": marks,
            "parts": {k: v for k, v in parts.items() if call.known.get(k) != marks[k]},
        }


def _download(workspace: Workspace, what: str) -> Response:
    """A refusal is the page's next notice, and the answer is then empty."""
    try:
        with workspace.turn():
            workspace.follow()
            name, job = begin_download(workspace, what)
        job.finished.wait()
        if job.problems:
            raise InputError(job.problems)
    except InputError as error:
        with workspace.turn():
            workspace.refuse(error)
        return Response(status_code=204)
    with workspace.turn():
        workspace.tell(f"{name} is in your downloads.", *job.warnings)
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(job.result, headers=headers, media_type="application/octet-stream")
