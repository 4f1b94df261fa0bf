"""MLflow's web interface on this store: one worker, on loopback, with telemetry off."""

import os
import socket
import sys
from typing import NoReturn

from pvbid.core.errors import ConfigError
from pvbid.tracking.store import artifact_root, client, tracking_uri


def serve_ui(port: int) -> NoReturn:
    """Become the server, so that ending this process ends it."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise ConfigError(f"port {port} is in use: choose another with --port") from None
    client()
    command = [sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={port}"]
    command += ["--workers=1", "--no-serve-artifacts", "--uvicorn-opts=--log-level warning"]
    command += [f"--default-artifact-root={artifact_root().as_uri()}"]
    settings = {
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(),
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    os.execve(sys.executable, command, os.environ | settings)
