"""Community detection on the confusion graph."""

import random
import threading
from typing import TYPE_CHECKING

import numpy as np

from wm_core.clusters.confusion import Clusters, Confusions

if TYPE_CHECKING:
    import igraph

LARGEST_SHARE = 0.5

_igraph_lock = threading.Lock()


def leiden(confusions: Confusions, rho: float, m: int = 1, seed: int = 0) -> Clusters:
    """Directed, weighted Leiden at resolution rho, over confusions seen at least m times.

    Self-loops are left out, as they would only hold each token apart. A token without edges stays a singleton.
    """
    import leidenalg

    graph, weights = _graph(confusions, m)
    if not weights:
        return np.arange(confusions.vocabulary)
    found = leidenalg.find_partition(
        graph, leidenalg.RBConfigurationVertexPartition, weights=weights, resolution_parameter=rho, seed=seed
    )
    return np.array(found.membership, np.intp)


def louvain(confusions: Confusions, rho: float, m: int = 1, seed: int = 0) -> Clusters:
    """The method that the paper compares Leiden with. It ignores the direction of an edge."""
    import igraph

    graph, weights = _graph(confusions, m)
    if not weights:
        return np.arange(confusions.vocabulary)
    graph.es["weight"] = weights
    graph.to_undirected(combine_edges="sum")
    with _igraph_lock:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            return np.array(graph.community_multilevel(weights="weight", resolution=rho).membership, np.intp)
        finally:
            igraph.set_random_number_generator(random)


def swallows(confusions: Confusions, clusters: Clusters) -> bool:
    """Whether one cluster of several tokens holds most of the vocabulary or most of what is read."""
    sizes = np.bincount(clusters)
    shares = np.maximum(sizes / len(clusters), np.bincount(clusters, confusions.usage()))
    return bool((shares[sizes > 1] > LARGEST_SHARE).any())


def _graph(confusions: Confusions, m: int) -> tuple["igraph.Graph", list[int]]:
    import igraph

    kept = (confusions.count >= m) & (confusions.sent != confusions.read)
    edges = np.stack([confusions.sent[kept], confusions.read[kept]], axis=1).tolist()
    return igraph.Graph(confusions.vocabulary, edges, directed=True), confusions.count[kept].tolist()
