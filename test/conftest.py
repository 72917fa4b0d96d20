import os

import pytest

from lcplan_ros.nodes.domain import private_environment

# No test may reach a robot on the network, or another run on this host.
_private = private_environment(os.environ)
os.environ.clear()
os.environ.update(_private, ROS_PYTHON_CHECK_FIELDS="1")


@pytest.fixture(scope="session")
def foreign_messages(request):
    """The environment of a process that has CARLA's, Ackermann's and Autoware's messages."""
    import foreign_messages

    return {**os.environ, **foreign_messages.install(request.config.cache.mkdir("foreign_messages"))}
