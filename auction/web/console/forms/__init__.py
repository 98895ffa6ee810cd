"""Forms, their fields, and how a refusal or a rival change is shown on them."""
