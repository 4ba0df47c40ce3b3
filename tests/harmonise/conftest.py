import pytest

from ecgcorpus.harmonise import harmonise
from ecgcorpus.read import choose_leads
from tests.read.recordings import records_of, write_marks, write_wfdb


@pytest.fixture
def expert(tmp_path):
    """Write one record of a database, with marks by annotator, and harmonise it.

    At the default rate a sample is a tick.
    """

    def make(db="mitdb", name="r", fs=250, n=5000, comments=(), **annotators):
        write_wfdb(tmp_path / name, fs=fs, n=n, comments=comments)
        for annotator, marks in annotators.items():
            write_marks(tmp_path / name, annotator, sorted(marks, key=lambda mark: mark[0]))
        (record,) = records_of(db, tmp_path, [name]).records
        return harmonise(record, choose_leads(record))[0]

    return make
