"""Start JupyterLab as a user does, but with settings and signatures of its own."""

import contextlib
import json
import os
import signal
import subprocess
import time

_CONFIG = {
    "ServerApp": {
        "allow_root": True,
        "ip": "127.0.0.1",
        "port": 0,
        # If the tests are killed, the server ends by itself.
        "shutdown_no_activity_timeout": 900,
    },
    "MappingKernelManager": {"cull_idle_timeout": 900},
    "LabApp": {
        "expose_app_in_browser": True,
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "extension_manager": "readonly",
    },
}
_SETTINGS = {
    # Draw every cell, not only those in view.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false"},
    "docmanager-extension/plugin": {"autosave": False},
}
_FOLDERS = """JUPYTER_CONFIG_DIR JUPYTER_DATA_DIR JUPYTER_RUNTIME_DIR IPYTHONDIR
    JUPYTERLAB_SETTINGS_DIR JUPYTERLAB_WORKSPACES_DIR"""


def _write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def _environment(home):
    for name in ("jupyter_server_config", "jupyter_lab_config"):
        _write(home / f"JUPYTER_CONFIG_DIR/{name}.json", json.dumps(_CONFIG))
    for name, values in _SETTINGS.items():
        file = f"JUPYTERLAB_SETTINGS_DIR/@jupyterlab/{name}.jupyterlab-settings"
        _write(home / file, json.dumps(values))
    # A "browser" that notes the address that it was asked to open.
    _write(home / "browser", '#!/bin/sh\necho "$1" > "$0.new"; mv "$0.new" "$0.url"\n')
    (home / "browser").chmod(0o755)
    folders = {name: str(home / name) for name in _FOLDERS.split()}
    return os.environ | folders | {"BROWSER": str(home / "browser")}


@contextlib.contextmanager
def served(command, folder, home, **variables):
    """Run the command in the folder, and yield the address that it opens."""
    environment = _environment(home) | variables
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + 180
        while not (home / "browser.url").exists():
            running = server.poll() is None and time.monotonic() < deadline
            assert running, (home / "log").read_text()
            time.sleep(0.2)
        yield (home / "browser.url").read_text().strip()
    finally:
        # The whole group, since `make` is only the server's parent.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
            for _ in range(150):
                time.sleep(0.2)
                server.poll()
                os.killpg(server.pid, 0)
            os.killpg(server.pid, signal.SIGKILL)
        server.wait(30)
