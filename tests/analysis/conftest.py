import pytest

from pofrm.photos.sources import Source


@pytest.fixture
def reads(monkeypatch):
    """The name of each file that is read from here on."""
    files, read = [], Source.read
    monkeypatch.setattr(Source, "read", lambda self, most=None: files.append(self.file) or read(self, most))
    return files
