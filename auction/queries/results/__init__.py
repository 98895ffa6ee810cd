"""Results, cut to what each reader may see."""
