"""`ndp-jax serve`."""

import contextlib
import socket
import threading
import webbrowser
from pathlib import Path

from ndp_jax.city.reading import Reading
from ndp_jax.commands.baselines import read_baseline, read_validity
from ndp_jax.commands.compare import compare
from ndp_jax.commands.options.serving import ServeOptions
from ndp_jax.editor.document import Document
from ndp_jax.errors import InputError, notice
from ndp_jax.extras import need
from ndp_jax.formats.files import make_folder
from ndp_jax.runtime.signals import noting_termination
from ndp_jax.timetable.changes.week_plan import apply_to_week


def main(options: ServeOptions) -> int:
    """Serve the editor until Ctrl-C."""
    uvicorn, _ = (need(name, "editor", "The editor") for name in ("uvicorn", "starlette"))
    baseline = read_baseline(options.city, options, Reading())
    city, today = baseline.city, baseline.today
    path = Path(options.changes or city.folder or ".")
    document = Document(path / "changes.toml" if path.is_dir() else path, today)
    validity = read_validity(baseline, options)
    apply_to_week(document.changes, baseline.week)
    make_folder(document.path.parent)
    try:
        listening = socket.create_server(("127.0.0.1", options.port))
    except OSError as error:
        raise InputError(f"--port {options.port}: cannot listen there ({error.strerror})") from None

    from ndp_jax.editor.server import make_app
    from ndp_jax.editor.session import EditorSession  # Only sound input waits for JAX.
    from ndp_jax.runtime.devices import working_on

    port = listening.getsockname()[1]
    with (
        listening,
        working_on(),
        contextlib.closing(
            EditorSession(options, baseline, document, compare, validity)
        ) as session,
        contextlib.suppress(KeyboardInterrupt),
        noting_termination(),
    ):
        print(address := f"http://127.0.0.1:{port}/", flush=True)
        notice(f"Each edit is saved in {document.path}. Press Ctrl-C to stop.")
        if not options.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        uvicorn.Server(
            uvicorn.Config(make_app(session, port), log_level="warning", lifespan="off")
        ).run([listening])
    return 0
