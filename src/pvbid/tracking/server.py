"""MLflow's web interface on this store: one worker, on loopback, with telemetry off."""

import os
import socket
import sys
from typing import NoReturn

from pvbid.core.errors import ConfigError
from pvbid.tracking.runs import experiment
from pvbid.tracking.store import artifact_root, client, tracking_uri


def runs_page(port: int) -> str:
    """The table of runs, in the UI's view for model training rather than its default one."""
    page = f"experiments/{experiment()}/runs?workflowType=machine_learning"
    return f"http://127.0.0.1:{port}/#/{page}"


def serve_ui(port: int) -> NoReturn:
    """Become the server, so that ending this process ends it."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise ConfigError(f"port {port} is in use: choose another with --port") from None
    client()
    command = [sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={port}"]
    command += ["--workers=1", "--no-serve-artifacts", "--uvicorn-opts=--log-level critical"]
    command += [f"--default-artifact-root={artifact_root().as_uri()}"]
    settings = {
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(),
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        # The UI probes for features that a local store lacks, and each probe would log an error.
        "MLFLOW_LOGGING_LEVEL": "CRITICAL",
        "PYTHONWARNINGS": "ignore",
    }
    os.execve(sys.executable, command, os.environ | settings)
