import os
import signal
import sys

from rife_ros.support.processes import Process, loopback_environment, node_command, private_domain


def test_private_domains_differ():
    assert len({private_domain() for _ in range(5)}) == 5


def test_the_environment_reaches_no_other_machine(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    monkeypatch.setenv("ROS_DISTRO", "humble")
    environment = loopback_environment(40)
    assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert (environment["ROS_LOCALHOST_ONLY"], environment["ROS_DOMAIN_ID"]) == ("1", "40")
    assert "ROS_STATIC_PEERS" not in environment


def test_text_stays_text_on_the_command_line():
    command = node_command("driver", {"a.b": "no", "a.c": (1.0, 2.0), "a.d": ()})
    assert command[-4:] == ["-p", 'a.b:="no"', "-p", "a.c:=[1.0, 2.0]"]


def test_a_child_that_will_not_stop_is_killed():
    stubborn = (
        "import signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN);"
        " print('ready', flush=True); time.sleep(100)"
    )
    with Process([sys.executable, "-c", stubborn], os.environ) as process:
        while "ready" not in process.output:
            assert process.exit_code is None
            os.sched_yield()
        assert process.stop(timeout_s=0.05) == -signal.SIGKILL
