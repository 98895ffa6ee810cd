"""An exchange's members: who they are, what they may risk, and in which currency they bid."""
