"""Everything that changes the platform. The API, the pages, the commands and the tasks all call these.

A use case takes the `Caller` first, and returns the `Record` of its first event, which is the receipt. It raises
`Refused` or `InputError`, and has then changed nothing.
"""
