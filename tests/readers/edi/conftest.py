import pytest

import chainsim as cs


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "release.edi").write_bytes(text.encode(encoding))
        return cs.read_schedules(tmp_path / "release.edi", **options)

    return read
