"""Dramatiq's actors, each with the `tick` by which the scheduler finds work for it.

The log is the durable queue: a `tick` finds in it what is due, and hands that to `dispatch`. A message names the
work and carries none of it, so it may be lost or doubled. Web processes never touch the broker.
"""
