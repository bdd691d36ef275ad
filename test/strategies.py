"""Random vectors, rotations and states for the property tests."""

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation


def vectors(largest):
    return st.tuples(*[st.floats(-largest, largest)] * 3).map(np.array)


def rotations(largest_angle=3.0):
    def matrix(vector):
        return Rotation.from_rotvec(vector * largest_angle / max(np.linalg.norm(vector), 1)).as_matrix()

    return vectors(1).map(matrix)


def turned(rotation, vector):
    return rotation @ Rotation.from_rotvec(vector).as_matrix()


def as_columns(matrix):
    """The package's own form of a matrix."""
    return tuple(map(tuple, matrix.T.tolist()))


def as_matrix(columns):
    return np.array(columns).T


def vee(matrix):
    return np.array([matrix[2, 1], matrix[0, 2], matrix[1, 0]])
