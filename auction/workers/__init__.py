"""Background work: the scheduler, the broker sender and the tasks of a day. `auction.tasks` lists them all."""
