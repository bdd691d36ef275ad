"""The lean executor serves all that a full-rate node has."""

import time

import pytest

rclpy = pytest.importorskip("rclpy")
from rclpy.context import Context  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from std_msgs.msg import String  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

from quad_geometric_control.ros.lean_executor import LeanExecutor  # noqa: E402


@pytest.mark.parametrize("spin", [LeanExecutor.spin_once, LeanExecutor.spin_for_messages])
def test_messages_services_timers_and_later_subscriptions_are_served(domain, spin):
    context = Context()
    rclpy.init(context=context, domain_id=domain)
    node, caller = (rclpy.create_node(name, context=context) for name in ("lean", "caller"))
    lean, usual = LeanExecutor(context=context), SingleThreadedExecutor(context=context)
    lean.add_node(node)
    usual.add_node(caller)
    heard, publisher = set(), caller.create_publisher(String, "word", 1)

    def on_word(message):
        if message.data not in heard:
            node.create_subscription(String, "word", lambda data: heard.add(type(data)), 1, raw=True)
        heard.add(message.data)

    node.create_subscription(String, "word", on_word, 1)
    node.create_timer(0.01, lambda: heard.add("timer"))
    node.create_service(Trigger, "ask", lambda request, response: Trigger.Response(message="answer"))
    client = caller.create_client(Trigger, "ask")
    assert client.wait_for_service(30)
    client.call_async(Trigger.Request()).add_done_callback(lambda future: heard.add(future.result().message))
    end = time.monotonic() + 30
    while len(heard) < 4 and time.monotonic() < end:
        publisher.publish(String(data="hello"))
        spin(lean, 0.01)
        usual.spin_once(0.01)
    context.shutdown()
    assert heard == {"hello", bytes, "timer", "answer"}
