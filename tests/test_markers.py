"""`make quick` leaves out the tests that need a server, although nobody marks them."""

import pytest

from tests.support.certificates import TlsMosquitto
from tests.support.page import browsing


def is_marked(request):
    return request.node.get_closest_marker("server") is not None


@pytest.fixture
def broker_class():
    return TlsMosquitto


def test_a_plain_test_is_not_marked(request, tmp_path):
    assert not is_marked(request)


def test_the_fixture_for_processes_marks_it(request, processes):
    assert is_marked(request)


def test_a_server_in_its_own_fixture_marks_it(request, broker_class):
    assert is_marked(request)


def test_a_helper_that_starts_a_program_marks_it(request):
    assert callable(browsing)
    assert is_marked(request)
