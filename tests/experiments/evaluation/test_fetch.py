import subprocess

import pytest

pytestmark = pytest.mark.needs("git")
ASSISTED, INCLINED = "assisted_conditions_30bins", "incline-load_conditions_30bins"
JSI = "Preprocessed Data/JSI Preprocessing/Aligned & Interpolated/1Hz/PersonA_Walk.csv"
RANKED = ("data/train_labels.npy", "data/training_data.npy")


@pytest.fixture(autouse=True)
def local_only(monkeypatch):
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")


@pytest.fixture(scope="module")
def upstream(tmp_path_factory):
    """A local repository whose head has moved on, and its pinned commit."""
    folder = tmp_path_factory.mktemp("upstream")

    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        command = ["git", "-C", folder, "-c", "commit.gpgsign=false", *identity, *words]
        return subprocess.check_output(command, text=True).strip()

    git("init", "-q")
    git("config", "uploadpack.allowFilter", "true")
    for text in ("pinned", "later"):
        for name in (
            f"{ASSISTED}/S01C1/y.csv",
            f"{INCLINED}/S01L00I00/y.csv",
            JSI,
            *RANKED,
            "main.py",
        ):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        git("add", ".")
        git("commit", "-qm", text)
    return folder.as_uri(), git("rev-parse", "HEAD~1")


def fetch(hilo, name, repository, commit):
    return hilo("fetch", name, "--repository", repository, "--commit", commit[:7], "--json")


def test_only_the_data_of_the_pinned_commit_arrive_and_are_never_replaced(hilo, upstream, tmp_path):
    assert (
        fetch(hilo, "slade2019", *upstream).json["data_sets"]["slade2019"]["commit"] == upstream[1]
    )
    folder = tmp_path / "data" / "slade2019"
    assert sorted(path.name for path in folder.iterdir()) == [ASSISTED, INCLINED]
    label = folder / ASSISTED / "S01C1" / "y.csv"
    assert label.read_text() == "pinned"
    label.write_text("mine")
    assert "already there" in fetch(hilo, "slade2019", *upstream).out
    assert label.read_text() == "mine"


def test_a_deep_folder_becomes_the_data_set(hilo, upstream, tmp_path):
    assert fetch(hilo, "jsi", *upstream).code == 0
    assert (tmp_path / "data" / "jsi" / "PersonA_Walk.csv").read_text() == "pinned"


def test_single_files_are_fetched(hilo, upstream, tmp_path):
    assert fetch(hilo, "slade2022", *upstream).code == 0
    assert sorted(f"data/{path.name}" for path in tmp_path.glob("data/slade2022/*")) == [*RANKED]


def test_a_failure_is_explained_and_leaves_nothing(hilo, upstream, tmp_path):
    repository, commit = upstream
    assert "has no commit" in fetch(hilo, "slade2019", repository, "0123abc").err
    assert "is not a commit" in fetch(hilo, "slade2019", repository, "main").err
    assert "cannot fetch" in fetch(hilo, "slade2019", tmp_path / "absent", commit).err
    assert "holds no results/full_results" in fetch(hilo, "slade2021", repository, commit).err
    assert "no data set" in fetch(hilo, "slade1999", repository, commit).err
    assert not list((tmp_path / "data").iterdir())
