"""A workbench as a user starts it, and plain requests to it."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

from tests.builders import kozarje, shipped

GOOSE, EXAMPLE = "configs/kozarje-goose.yaml", "scenarios/kozarje-15a-4g-thesis.yaml"


def copy_kozarje(folder):
    for path in (kozarje("goose"), kozarje("network"), shipped("kozarje-15a")):
        (folder / path.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder / path.parent.name)
    return folder


class Server:
    def __init__(self, folder, process):
        self.folder, self.process = folder, process
        self.address = re.search(r"http://\S+", process.stdout.readline())[0]
        self.port, self.token = urlsplit(self.address).port, self.address.rpartition("=")[2]
        self.origin = f"http://127.0.0.1:{self.port}"
        self.cookie = f"feedersim-{self.port}={self.token}"

    def request(self, path="/", body=None, **headers):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            named = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request("GET" if body is None else "POST", path, body, named)
            response = connection.getresponse()
            response.body = response.read()
            return response

    def post(self, path, body, **headers):
        return self.request(path, body, Cookie=self.cookie, Origin=self.origin, **headers)

    def act(self, action, /, **args):
        return json.loads(self.post("/act", json.dumps({"action": action, "args": args})).body)


@contextmanager
def served(folder, **more):
    command = [sys.executable, "-m", "feedersim", "serve", str(folder), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", **more) as process:
        try:
            yield Server(folder, process)
        finally:
            process.terminate()
