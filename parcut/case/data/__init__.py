"""The files of ``[data]``: reading them as people save them, and keeping copies."""
