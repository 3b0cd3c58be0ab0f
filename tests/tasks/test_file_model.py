"""Random sequences of every file operation, beside a model, on all four types and on nearly full volumes."""

import itertools
import random
from collections import Counter

import pytest

from fatview import InputError, open_disk
from fatview.disk.file_bytes import file_bytes
from fatview.tasks.check import check_disk
from fatview.tasks.operations import files
from fatview.tasks.operations.formatting import Settings, format_volume
from fatview.tasks.operations.importing import import_paths
from fatview.tasks.operations.label import set_label
from fatview.tasks.operations.undelete import undelete
from tests.disk.exfat_card import Reader
from tests.support.disks import Image
from tests.support.judges import assert_sound, files_under, mtools, output, rounds

SIZES = {"fat12": 360 << 10, "fat16": 2400 << 10, "fat32": 36 << 20, "exfat": 3 << 20}
CLUSTER_SIZE = 512
NAMES = ["A.TXT", "b.txt", "B.TXT", "Mixed.Txt", " lead", "A long name", "A long name too", "a.b.c", "Öl", "x" * 150]
FILE_SIZES = [0, 1, 512, 513, 3000, 9000]
# It fills the volume, holds only zeros, and is left alone.
BALLAST = "/BALLAST"
# The longest name's slots fit in this many clusters.
MOST_GROWTH = 2


class Refused(Exception):
    """By the model."""


def under(model, path):
    return {other: data for other, data in model.items() if other == path or other.startswith(path + "/")}


def without(model, paths):
    gone = {other for path in paths for other in under(model, path)}
    return {path: data for path, data in model.items() if path not in gone}


def namesake(model, path):
    return next((other for other in model if other.lower() == path.lower()), None)


def clusters_of(data):
    return 1 if data is None else -(-len(data) // CLUSTER_SIZE)


class Machine:
    """The model is a dict of paths in which None is a directory. Each move makes one operation in both."""

    def __init__(self, seed, kind, free_clusters, folder):
        self.dice = random.Random(seed)
        self.kind = kind
        self.free_clusters = free_clusters
        self.folders = (folder / f"host{number}" for number in itertools.count())
        self.path = Image(SIZES[kind]).save(folder / "disk.img")
        self.document = open_disk(self.path)
        self.made = Counter()
        self.format()

    @property
    def volume(self):
        return self.document.disk.volume()

    def at(self, path):
        return self.document.disk, self.volume, self.volume.tree.find(path)

    def some_directory(self):
        paths = [path for path, data in self.model.items() if data is None and len(path) < 100]
        return self.dice.choice(["", *paths])

    def some_name(self):
        return self.dice.choice(NAMES) + self.dice.choice(["", "", "1"])

    def count_free(self):
        return self.volume.clusters - self.volume.claims().held.clusters

    def attempt(self, operate, predict, new_names=1):
        """The two must agree on a refusal. One for lack of room must be true to within what directories need."""
        try:
            model = predict()
        except Refused:
            with pytest.raises(InputError, match=r"already holds|would have one name"):
                operate()
            self.made["clash"] += 1
            return
        needed = sum(map(clusters_of, model.values())) - sum(map(clusters_of, self.model.values()))
        free = self.count_free()
        try:
            outcome = operate()
        except InputError as error:
            is_root_full = "root directory" in str(error) and self.kind in ("fat12", "fat16")
            assert is_root_full or ("is full" in str(error) and needed + MOST_GROWTH * new_names > free), error
            self.made["full"] += 1
            return
        assert needed <= free
        self.document.apply(outcome.edit)
        self.model = model
        self.made[outcome.edit.label.partition(" ")[0]] += 1

    # The moves

    def format(self):
        self.label = self.dice.choice(["", "FIRST"])
        settings = Settings(self.kind, self.label, CLUSTER_SIZE, serial=1)
        self.document.apply(format_volume(self.document.disk, 0, settings).edit)
        self.model = {}
        if self.free_clusters:
            zeros = bytes((self.count_free() - self.free_clusters) * CLUSTER_SIZE)
            (source := next(self.folders)).write_bytes(zeros)
            self.document.apply(import_paths(*self.at("/"), [source], name=BALLAST[1:]).edit)
        self.commit()

    def commit(self):
        self.document.commit()

    def import_tree(self):
        target = self.some_directory()
        replace = self.dice.random() < 0.6
        tree = {}
        for _ in range(self.dice.randint(1, 6)):
            folder = self.dice.choice(["", *(path for path, data in tree.items() if data is None)])
            is_folder = self.dice.random() < 0.25
            data = None if is_folder else self.dice.randbytes(self.dice.choice(FILE_SIZES))
            tree.setdefault(f"{folder}/{self.some_name()}", data)
        (source := next(self.folders)).mkdir()
        for path, data in tree.items():
            (source / path[1:]).mkdir() if data is None else (source / path[1:]).write_bytes(data)

        def predict():
            if len({path.lower() for path in tree}) < len(tree):
                raise Refused
            model = dict(self.model)
            for path, data in tree.items():
                folder, _, name = (target + path).rpartition("/")
                old = namesake(model, target + path)
                if old and ((model[old] is None) != (data is None) or (data is not None and not replace)):
                    raise Refused
                model[old or f"{namesake(model, folder) or ''}/{name}"] = data
            return model

        paths = sorted(source.iterdir())
        self.attempt(lambda: import_paths(*self.at(target), paths, replace=replace), predict, len(tree))

    def replace(self):
        if paths := [path for path, data in self.model.items() if data is not None]:
            path = self.dice.choice(paths)
            folder, _, name = path.rpartition("/")
            data = self.dice.randbytes(self.dice.choice(FILE_SIZES))
            self.attempt(
                lambda: files.create_file(*self.at(folder), name, data, replace=True),
                lambda: self.model | {path: data},
                new_names=0,
            )

    def mkdir(self):
        folder, name = self.some_directory(), self.some_name()

        def predict():
            if namesake(self.model, f"{folder}/{name}"):
                raise Refused
            return self.model | {f"{folder}/{name}": None}

        self.attempt(lambda: files.make_directory(*self.at(folder), name), predict)

    def rename(self):
        if not self.model:
            return
        path, name = self.dice.choice(list(self.model)), self.some_name()
        new_path = f"{path.rpartition('/')[0]}/{name}"

        def predict():
            if namesake(self.model, new_path) not in (None, path):
                raise Refused
            moved = {new_path + other[len(path) :]: data for other, data in under(self.model, path).items()}
            return without(self.model, [path]) | moved

        self.attempt(lambda: files.rename(*self.at(path), name), predict)

    def delete(self):
        if paths := self.dice.sample(list(self.model), min(len(self.model), self.dice.randint(1, 2))):
            entries = [self.at(path)[2] for path in paths]
            self.attempt(
                lambda: files.delete_all(self.document.disk, self.volume, entries),
                lambda: without(self.model, paths),
                new_names=0,
            )

    def delete_and_undelete(self):
        """It must come back as it was, unless it was in pieces on FAT, where deleting wipes the chain."""
        if not (paths := [path for path, data in self.model.items() if data is not None]):
            return
        path = self.dice.choice(paths)
        live = self.at(path)[2]
        is_certain = self.kind == "exfat" or len(self.volume.chain_of(live).runs) <= 1
        self.document.apply(files.delete(*self.at(path)).edit)
        data = self.model.pop(path)
        entry = self.volume.tree.entry_at(live.entry_offsets)
        if self.undelete(entry, path.rpartition("/")[2]) and is_certain:
            assert self.model[path] == data
            self.made["exact"] += 1

    def undelete_any(self):
        if entries := [entry for entry in self.volume.tree.walk(self.volume.root, deleted=True) if entry.deleted]:
            self.undelete(self.dice.choice(entries))

    def undelete(self, entry, name=None):
        """Whatever comes back, nothing that was there may change."""
        try:
            outcome = undelete(self.document.disk, self.volume, entry, name)
        except InputError as error:
            assert "cannot be undeleted" in str(error) or "already holds" in str(error), error
            return False
        self.document.apply(outcome.edit)
        found = self.read()
        assert found.items() > self.model.items() and outcome.entry.path in found
        self.model = found
        self.made["undelete"] += 1
        return True

    def relabel(self):
        label = self.dice.choice(["", "A", "ELEVEN CHAR"])
        try:
            self.document.apply(set_label(self.document.disk, self.volume, label).edit)
            self.label = label
        except InputError as error:
            assert "is full" in str(error)

    # Judging

    def read(self):
        found = {}
        for entry in self.document.entries(recursive=True):
            if entry.path != BALLAST:
                found[entry.path] = None if entry.kind == "dir" else b"".join(file_bytes(self.volume, entry))
        return found

    def assert_agrees(self):
        assert self.read() == self.model and self.volume.label == self.label
        assert [finding for finding in check_disk(self.document.disk) if finding.severity != "note"] == []

    def assert_outside_tools_agree(self):
        self.commit()
        expected = {path[1:]: data for path, data in self.model.items() if data is not None}
        if self.kind == "exfat":
            said = output("fsck.exfat", "-n", self.path)
            assert "clean" in said and "ERROR" not in said, said
            found = Reader(self.path.read_bytes()).files()
            assert {path[1:]: data for path, data in found.items() if path != BALLAST} == expected
        else:
            assert_sound(self.path)
            (out := next(self.folders)).mkdir()
            if tops := [f"::{path}" for path in self.model if path.count("/") == 1]:
                mtools("mcopy", self.path, "-s", *tops, out)
            assert files_under(out) == expected


MOVES = {
    Machine.import_tree: 12,
    Machine.replace: 5,
    Machine.mkdir: 3,
    Machine.rename: 5,
    Machine.delete: 3,
    Machine.delete_and_undelete: 3,
    Machine.undelete_any: 3,
    Machine.relabel: 2,
    Machine.commit: 1,
    Machine.format: 0.3,
}


@pytest.mark.parametrize("seed", range(rounds(1)))
@pytest.mark.parametrize("free_clusters", [None, 60], ids=["roomy", "nearly full"])
@pytest.mark.parametrize("kind", SIZES)
def test_operations_agree_with_a_model_and_with_the_outside_tools(tmp_path, kind, free_clusters, seed):
    machine = Machine(f"{kind} {free_clusters} {seed}", kind, free_clusters, tmp_path)
    with machine.document:
        for _ in range(2):
            for move in machine.dice.choices(list(MOVES), list(MOVES.values()), k=30):
                move(machine)
                machine.assert_agrees()
            machine.assert_outside_tools_agree()
    assert machine.made["import"] and machine.made["rename"], machine.made
