"""Whether the history is sound."""

from pathlib import Path

from gateway.backoffice.history import database


def damage_of(data_dir: Path) -> str:
    """What is wrong with the history, or blank. It reads a few pages only."""
    try:
        with database.reading(data_dir) as connection:
            connection.execute("SELECT * FROM cursors").fetchall()
    except database.NoHistory:
        return ""
    except database.HistoryError as error:
        return str(error)
    return ""
