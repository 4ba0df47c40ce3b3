import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ecgcorpus import storage
from ecgcorpus.errors import EcgError


def make_zip(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return storage.inside_zip(str(path))


def test_threads_read_ranges_of_members_in_place(tmp_path):
    data = np.random.default_rng(0).bytes(200_000)
    root = make_zip(tmp_path / "db.ZIP", {"db/100.dat": data, "db/sub/x": b""})
    assert storage.list_names(f"{root}/db") == ["100.dat", "sub"]
    starts = range(0, len(data), 10_000)
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(
            lambda at: storage.read_bytes(f"{root}/db/100.dat", at, at + 10_000), starts
        )
    assert b"".join(parts) == data


def test_members_that_point_outside_are_not_there(tmp_path):
    link = zipfile.ZipInfo("link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    members = {"../up": b"x", "/root": b"x", "a\\..\\..\\up": b"x", link: b"../up", "./good": b"x"}
    assert list(storage.list_files(make_zip(tmp_path / "db.zip", members))) == ["good"]


def test_a_bomb_is_refused_but_a_flat_record_is_not(tmp_path):
    root = make_zip(tmp_path / "db.zip", {"bomb": bytes(33 << 20), "flat": bytes(1 << 20)})
    with pytest.raises(EcgError, match="zip bomb"):
        storage.read_bytes(f"{root}/bomb", 0, 10)
    assert storage.read_bytes(f"{root}/flat") == bytes(1 << 20)


def test_a_method_whose_reads_are_unbounded_is_refused(tmp_path):
    root = make_zip(tmp_path / "db.zip", {"x": b"x"}, zipfile.ZIP_BZIP2)
    with pytest.raises(EcgError, match="unpack the zip yourself"):
        storage.read_bytes(f"{root}/x")


def test_damage_is_named(tmp_path):
    path = tmp_path / "db.zip"
    root = make_zip(path, {"x": b"signal"}, zipfile.ZIP_STORED)
    path.write_bytes(path.read_bytes().replace(b"signal", b"SIGNAL"))
    with pytest.raises(EcgError, match=r"db\.zip!/x: damaged"):
        storage.read_bytes(f"{root}/x")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(EcgError, match="not a whole, usable zip"):
        storage.list_files(root)
