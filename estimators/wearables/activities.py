"""The activity clusters of Altini et al., which labelled tables use for every method."""

# Each cluster's METs in the compendium of physical activities, as the paper lists them.
CLUSTER_METS = {
    "lying": 1.0,
    "sitting": 1.3,
    "standing": 1.3,
    "household": 3.5,  # the paper's "high whole body motion"
    "walking": 3.0,
    "biking": 6.7,
    "running": 11.0,
}
CLUSTERS = tuple(CLUSTER_METS)
POSTURES = ("lying", "sitting", "standing")
_SYNONYMS = {
    "lie": "lying",
    "lying down": "lying",
    "sit": "sitting",
    "stand": "standing",
    "hwbm": "household",
    "walk": "walking",
    "bike": "biking",
    "cycle": "biking",
    "cycling": "biking",
    "run": "running",
}


def activity_name(label: str) -> str:
    name = " ".join(label.replace("_", " ").casefold().split())
    return _SYNONYMS.get(name, name)
