"""Background work: the scheduler, the broker, leases, the outbox and the tasks."""
