"""A stand-in for ros2_control's `ListControllers`, whose package the tests' ROS 2 lacks.

It has the real one's Python fields, but crosses DDS as a `ListParameters` with each controller in JSON.
"""

import json
from types import SimpleNamespace

from rcl_interfaces.srv import ListParameters as ListControllers


def _read(response):
    return [SimpleNamespace(**json.loads(text)) for text in response.result.names]


def _write(response, controllers):
    response.result.names = [json.dumps(controller) for controller in controllers]


ListControllers.Response.controller = property(_read, _write)
