import numpy as np

from errest.marking import by_fraction, by_maximum


def marked(masks):
    return [np.flatnonzero(mask).tolist() for mask in masks]


def test_fraction_takes_the_head_and_the_tail_of_the_total():
    assert marked(by_fraction(np.array([20, 0.3, 25, 19, 18, 17.1, 0.6]), 0.5, 0.01)) == [[0, 2], [1, 6]]


def test_fraction_marks_the_worst_even_if_it_alone_is_too_much():
    assert marked(by_fraction(np.array([1.0, 90, 9]), 0.5, 0.0)) == [[1], []]


def test_maximum_compares_with_the_worst():
    assert marked(by_maximum(np.array([6, 10, 4, 0.05]), 0.5, 0.01)) == [[0, 1], [3]]
