"""Support vector and random forest classifiers: fitted by scikit-learn, kept as plain arrays."""

import warnings
from collections.abc import Callable
from itertools import combinations

import numpy as np
from pydantic import Field, PositiveFloat
from scipy.sparse import csr_matrix

from pvbid.models.base import Sample
from pvbid.models.classifier import Classes, Classifier, Inputs, softmax

# Rows predicted at once, which bounds the kernel matrix and the forest's walk in memory.
CHUNK = 512


def _examples(sample: Sample) -> tuple[Inputs, csr_matrix, np.ndarray]:
    """Sparse, since nearly all of the one-hot calendar is zero: fitting is many times faster."""
    inputs = Inputs.of(sample.x)
    return inputs, csr_matrix(inputs(sample.x)), sample.picked["label"].to_numpy()


def _in_chunks(shares: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    return np.vstack([shares(x[first : first + CHUNK]) for first in range(0, len(x), CHUNK)])


class Planes(Classes):
    weights: np.ndarray
    intercepts: np.ndarray


class LinearSvc(Classifier[Planes]):
    """Each class against the rest. Its shares rank the classes, but are not calibrated."""

    c: PositiveFloat
    balanced: bool

    def learn(self, sample: Sample, seed: int, on_step: Callable[[float], None]) -> Planes:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.svm import LinearSVC

        inputs, x, y = _examples(sample)
        svc = LinearSVC(C=self.c, dual=False, class_weight="balanced" if self.balanced else None)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            svc.fit(x, y)
        return Planes(
            inputs=inputs, seen=svc.classes_, weights=svc.coef_.T, intercepts=svc.intercept_
        )

    def shares(self, learned: Planes, sample: Sample) -> np.ndarray:
        scores = learned.inputs(sample.x) @ learned.weights + learned.intercepts
        # Two classes share one plane.
        return softmax(np.hstack([-scores, scores]) if len(learned.seen) == 2 else scores)


class Machines(Classes):
    """The support vectors as a sparse matrix's three arrays, and a machine per pair of classes."""

    vectors: tuple[np.ndarray, np.ndarray, np.ndarray]
    gamma: float
    weights: np.ndarray
    intercepts: np.ndarray


class RbfSvc(Classifier[Machines]):
    """Pairs of classes vote. With no `gamma`, it is one over the features' total variance."""

    c: PositiveFloat
    gamma: PositiveFloat | None
    balanced: bool

    def learn(self, sample: Sample, seed: int, on_step: Callable[[float], None]) -> Machines:
        from sklearn.svm import SVC

        inputs, x, y = _examples(sample)
        gamma = self.gamma or 1 / max(float(x.toarray().var(axis=0).sum()), 1e-9)
        svc = SVC(C=self.c, gamma=gamma, class_weight="balanced" if self.balanced else None)
        svc.fit(x, y)
        count, dual, vectors = len(svc.classes_), svc.dual_coef_.toarray(), svc.support_vectors_
        owner = np.repeat(np.arange(count), svc.n_support_)
        weights = [
            dual[second - 1] * (owner == first) + dual[first] * (owner == second)
            for first, second in combinations(range(count), 2)
        ]
        # A positive score votes for a pair's first class, but scikit-learn flips a lone pair.
        sign = -1 if count == 2 else 1
        return Machines(
            inputs=inputs,
            seen=svc.classes_,
            vectors=(vectors.data, vectors.indices, vectors.indptr),
            gamma=gamma,
            weights=sign * np.column_stack(weights),
            intercepts=sign * svc.intercept_,
        )

    def shares(self, learned: Machines, sample: Sample) -> np.ndarray:
        shape = (len(learned.weights), len(learned.inputs.names))
        vectors = csr_matrix(learned.vectors, shape=shape)
        lengths = np.asarray(vectors.power(2).sum(axis=1))
        pairs = np.array(list(combinations(range(len(learned.seen)), 2)))

        def votes(x: np.ndarray) -> np.ndarray:
            distances = lengths + (x**2).sum(axis=1) - 2 * (vectors @ x.T)
            scores = np.exp(-learned.gamma * distances).T @ learned.weights + learned.intercepts
            winners = np.where(scores > 0, pairs[:, 0], pairs[:, 1])
            return np.eye(len(learned.seen))[winners].mean(axis=1)

        return _in_chunks(votes, learned.inputs(sample.x))


class Trees(Classes):
    """All trees' nodes end to end. A leaf has no children (-1), and its classes' `shares`."""

    roots: np.ndarray
    children: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    shares: np.ndarray


class RandomForest(Classifier[Trees]):
    trees: int = Field(ge=1, le=5000)
    min_leaf: int = Field(ge=1)
    balanced: bool

    def learn(self, sample: Sample, seed: int, on_step: Callable[[float], None]) -> Trees:
        from sklearn.ensemble import RandomForestClassifier

        inputs, x, y = _examples(sample)
        forest = RandomForestClassifier(
            self.trees,
            min_samples_leaf=self.min_leaf,
            class_weight="balanced" if self.balanced else None,
            random_state=seed,
        ).fit(x, y)
        trees = [estimator.tree_ for estimator in forest.estimators_]
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        children = np.vstack([np.c_[tree.children_left, tree.children_right] for tree in trees])
        children = np.where(children < 0, -1, children + np.repeat(roots, sizes)[:, None])
        return Trees(
            inputs=inputs,
            seen=forest.classes_,
            roots=roots,
            children=children.astype(np.int32),
            feature=np.concatenate([tree.feature for tree in trees]).astype(np.int32),
            threshold=np.concatenate([tree.threshold for tree in trees]),
            shares=np.vstack([tree.value[:, 0] for tree in trees]).astype(np.float32),
        )

    def shares(self, learned: Trees, sample: Sample) -> np.ndarray:
        def walk(x: np.ndarray) -> np.ndarray:
            count = len(learned.roots)
            nodes = np.tile(learned.roots, len(x))
            going = np.arange(len(nodes))
            while len(going := going[learned.children[nodes[going], 0] >= 0]):
                at = nodes[going]
                right = x[going // count, learned.feature[at]] > learned.threshold[at]
                nodes[going] = learned.children[at, right.astype(int)]
            return learned.shares[nodes.reshape(len(x), count)].mean(axis=1, dtype=np.float64)

        # The trees were grown on single precision, and their thresholds fall between its values.
        return _in_chunks(walk, learned.inputs(sample.x).astype(np.float32))
