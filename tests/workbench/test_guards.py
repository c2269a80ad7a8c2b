"""Who may use the server, and where it may read and write."""

import io
import json
import signal
import socket
import subprocess
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from feedersim.exchange.networks.uploads import MAX_UPLOAD_BYTES
from tests.builders import cli
from tests.workbench.serving import EXAMPLE, GOOSE, copy_kozarje, served

OUTSIDE = "use a path within that folder"
NOTHING = json.dumps({})
ADDRESSES = [
    ("/", None),
    ("/static/main.js", None),
    ("/missing", None),
    ("/act", NOTHING),
    ("/upload?name=a.csv", "a"),
    ("/download/scd", ""),
]


def notice(answer):
    return answer["parts"]["notice"]


def test_a_request_without_the_token_or_its_cookie_is_refused(server):
    wrong = server.token[::-1]
    for path, body in ADDRESSES:
        joined = f"{path}{'&' if '?' in path else '?'}token="
        tries = [
            server.request(path, body, Origin=server.origin),
            server.request(joined, body, Origin=server.origin),
            server.request(joined + wrong, body, Origin=server.origin),
            server.request(joined + "%C4%8D", body, Origin=server.origin),
            server.request(path, body, Cookie=server.cookie.replace(server.token, wrong)),
        ]
        assert [each.status for each in tries] == [401] * 5
        assert not any(server.token in f"{each.headers}{each.body}" for each in tries)


def test_the_token_gives_a_cookie_that_neither_scripts_nor_other_sites_get(server):
    assert len(server.token) >= 43  # 256 bits
    cookie = server.request(f"/?token={server.token}").headers["Set-Cookie"]
    assert cookie == f"{server.cookie}; HttpOnly; SameSite=Strict; Path=/"
    page = server.request(Cookie=server.cookie)
    assert page.status == 200
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= {
        *page.headers["Content-Security-Policy"].split("; ")
    }


def test_only_the_names_of_this_machine_are_answered(server):
    def status(host):
        return server.request(f"/?token={server.token}", Host=host).status

    assert [status(f"{name}:{server.port}") for name in ("127.0.0.1", "localhost")] == [200, 200]
    for host in ("other.example:{}", "localhost.other.example:{}", "127.0.0.1:1", "127.0.0.1", ""):
        assert status(host.format(server.port)) == 403


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:1", "null"])
def test_another_origin_is_refused_even_with_the_token(server, origin):
    for path, body in (("/", None), ("/act", NOTHING)):
        assert server.request(f"{path}?token={server.token}", body, Origin=origin).status == 403
        assert server.request(path, body, Cookie=server.cookie, Origin=origin).status == 403


def test_the_cookie_does_not_serve_a_page_on_another_port(server):
    assert server.post("/act", NOTHING).status == 200
    assert server.request("/act", NOTHING, Cookie=server.cookie).status == 403
    assert server.request(Cookie=server.cookie, Sec_Fetch_Site="same-site").status == 403


def test_no_socket_is_ever_opened(server):
    upgrade = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec_WebSocket_Version": "13",
        "Sec_WebSocket_Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    }
    statuses = [
        server.request("/act", **upgrade, **headers).status
        for headers in (
            {},
            {"Cookie": server.cookie, "Origin": "http://other.example"},
            {"Cookie": server.cookie, "Origin": server.origin},
        )
    ]
    assert statuses == [401, 403, 405]


def test_it_listens_on_loopback_alone(server):
    tables = [Path("/proc/net", name) for name in ("tcp", "tcp6")]
    if not tables[0].exists():
        pytest.skip("only Linux lists its sockets in /proc")
    rows = [
        row.split() for path in tables if path.exists() for row in path.read_text().splitlines()
    ]
    listening = [
        row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")
    ]
    assert listening == [f"0100007F:{server.port:04X}"]


def test_a_wrong_request_changes_nothing(server, own):
    server.act("open_file", name=str(own / GOOSE))
    for body in ("{", '{"action": "exit"}', '{"action": "add_device", "args": {"kind": "pump"}}'):
        assert server.post("/act", body).status == 400
    answer = server.act("set_value", path=["network"], value="other.yaml")
    assert "there is no such setting" in notice(answer)
    assert "Unsaved" not in answer["parts"]["header"]
    assert server.request("/static/../guard.py", Cookie=server.cookie).status == 404


def test_no_file_outside_the_folder_is_opened_by_its_name_or_through_a_link(server, own):
    outside = server.folder.parent / "outside"
    (own / "file.yaml").symlink_to(outside / GOOSE)
    (own / "folder").symlink_to(outside)
    for name in (f"../outside/{GOOSE}", outside / GOOSE, own / "file.yaml", own / "folder" / GOOSE):
        assert OUTSIDE in notice(answer := server.act("open_file", name=str(name)))
        assert answer["refused"]
    listed = server.act("show", view="open")["parts"]["page"]
    assert f"{own.name}/{GOOSE}" in listed
    assert f"{own.name}/file.yaml" not in listed
    assert f"{own.name}/folder" not in listed


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (GOOSE, "network: kozarje-network.yaml", "network: {}/configs/kozarje-network.yaml"),
        (GOOSE, "link: fibre", "link: {}/delays.csv"),
        (EXAMPLE, "scheme: ..", "scheme: {}"),
    ],
)
def test_a_path_within_a_file_cannot_lead_outside(server, own, file, old, new):
    outside = server.folder.parent / "outside"
    (outside / "delays.csv").write_text("delay_ms\n" + "20\n" * 200)
    (own / file).write_text((own / file).read_text().replace(old, new.format(outside)))
    assert cli("cases" if file == GOOSE else "run", own / file, "--json").exit_code == 0
    assert OUTSIDE in notice(server.act("open_file", name=str(own / file)))


def test_a_link_that_is_typed_cannot_lead_outside(server, own):
    delays = server.folder.parent / "outside" / "typed.csv"
    delays.write_text("delay_ms\n" + "20\n" * 200)
    server.act("open_file", name=str(own / EXAMPLE))
    verdict = server.act("set_scenario", path=["link"], value=str(delays))["parts"]["verdict"]
    assert OUTSIDE in verdict
    server.act("choose_study", name="check")
    server.act("set_option", name="check", key="link", value=str(delays))
    answer = server.act("run_study", name="check")
    while answer["busy"]:
        answer = json.loads(server.post("/act", json.dumps({"after": answer["news"]})).body)
    assert OUTSIDE in answer["parts"]["results"]


def test_nothing_is_written_outside_the_folder(server, own):
    outside = server.folder.parent / "outside"
    before = {path: path.read_bytes() for path in outside.rglob("*") if path.is_file()}
    server.act("open_file", name=str(own / GOOSE))
    server.act("set_value", path=["name"], value="Mine")
    (own / "configs" / "linked.yaml").symlink_to(outside / "new.yaml")
    for name in ("../../../outside/new.yaml", str(outside / "new.yaml"), "linked.yaml"):
        assert server.act("save", name=name)["refused"]
        assert server.act("save_scenario", name=name)["refused"]
    (own / GOOSE).unlink()
    (own / GOOSE).symlink_to(outside / GOOSE)
    assert server.act("save")["refused"]

    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("../../../outside/lines.csv", "from,to\n")
    for name, content in (("a.zip", archive.getvalue()), ("../../../outside/a.csv", b"a")):
        assert json.loads(server.post(f"/upload?name={name}", content).body)["refused"]
    assert {path: path.read_bytes() for path in outside.rglob("*") if path.is_file()} == before


def test_an_upload_has_a_limit_whether_or_not_it_states_its_size(server):
    stated = server.post("/upload?name=large.csv", "", Content_Length=str(MAX_UPLOAD_BYTES + 1))
    chunks = (b"a" * (2**20 if count else 1) for count in range(MAX_UPLOAD_BYTES >> 20, -1, -1))
    assert (stated.status, server.post("/upload?name=large.csv", chunks).status) == (413, 413)
    assert not list(server.folder.rglob("large*"))


def test_a_port_that_is_taken_and_a_folder_that_is_missing_are_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = cli("serve", tmp_path, "--port", port, "--no-browser")
    assert (result.exit_code, f"cannot listen on {port}" in result.stderr) == (2, True)
    result = cli("serve", tmp_path / "missing", "--no-browser")
    assert (result.exit_code, "this is not a folder" in result.stderr) == (2, True)


def test_stopping_keeps_unsaved_work_beside_its_file(tmp_path):
    path = copy_kozarje(tmp_path) / GOOSE
    before = path.read_text()
    with served(tmp_path, stderr=subprocess.PIPE) as server:
        server.act("open_file", name=GOOSE)
        server.act("set_value", path=["devices", "PG89", "counts"], value="3")
        server.process.send_signal(signal.SIGTERM)
        errors = server.process.stderr.read()  # it ends once the workers have ended too
    assert errors == f"warning: your unsaved changes are in {path}.unsaved\n"
    assert (server.process.returncode, path.read_text()) == (0, before)
    assert Path(f"{path}.unsaved").read_text() == before.replace("counts: 2", "counts: 3", 1)


def test_a_live_run_has_sockets_on_loopback_alone(server, own):
    if not Path("/proc/net/udp").exists():
        pytest.skip("only Linux lists its sockets in /proc")
    server.act("open_file", name=str(own / EXAMPLE))
    server.act("show", view="live")
    answer = server.act("start_live")
    while answer["busy"] and "stNum" not in answer["parts"]["side"]:
        answer = json.loads(server.post("/act", json.dumps({"after": answer["news"]})).body)
    lists = Path(f"/proc/{server.process.pid}/task").glob("*/children")
    held = set()
    for worker in " ".join(each.read_text() for each in lists).split():
        for link in Path("/proc", worker, "fd").iterdir():
            with suppress(OSError):  # a file that it has closed meanwhile
                held.add(str(link.readlink()))
    tables = [Path("/proc/net", name) for name in ("udp", "udp6", "tcp", "tcp6")]
    rows = [row.split() for x in tables if x.exists() for row in x.read_text().splitlines()[1:]]
    addresses = {row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in held}
    server.act("stop_live")
    assert addresses == {"0100007F"}
