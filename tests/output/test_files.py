"""Removing a file without waiting for its space."""

import os

from parcut.output import files


def test_a_file_goes_whether_or_not_it_can_be_opened(tmp_path):
    whole, dangling = tmp_path / "whole", tmp_path / "dangling"
    whole.write_bytes(b"data")
    dangling.symlink_to(tmp_path / "absent")
    for path in whole, dangling:
        files.discard_without_waiting(path)
        assert not os.path.lexists(path)
    files.await_space()
