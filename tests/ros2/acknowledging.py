"""`rmpcc`, but its thread for clouds says when it has done with each, so that the bench can hold the clock for it."""

from std_msgs.msg import Empty

from rmpcc_gen import cli
from rmpcc_gen.node.cloud_source import CloudSource

read, publishers = CloudSource._read, []


def read_and_acknowledge(source, data):
    if not publishers:
        publishers.append(source._frames._graph.node.create_publisher(Empty, "/cloud_read", 10))
    read(source, data)
    publishers[0].publish(Empty())


if __name__ == "__main__":
    CloudSource._read = read_and_acknowledge
    cli.main()
