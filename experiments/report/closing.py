"""The report that ends a session. The data is safe by then, so no failure here may matter."""

import sys
from contextlib import suppress

from experiments.storage.stored import StoredSession
from hilo.errors import HiloError


def write_closing_report(stored: StoredSession) -> None:
    path = stored.folder.path
    try:
        stored.folder.file("report.html").unlink(missing_ok=True)  # an earlier part's would mislead
        # Imported only now: matplotlib must not load while anyone wears the motor.
        from experiments.report.findings import examine
        from experiments.report.session import write_report

        write_report(examine(stored), path)
    except (Exception, KeyboardInterrupt) as error:
        cause = str(error) if isinstance(error, HiloError | OSError) else repr(error)
        with suppress(OSError):  # the terminal may have gone too
            print(f"No report was written ({cause}). Try: hilo report {path}", file=sys.stderr)
